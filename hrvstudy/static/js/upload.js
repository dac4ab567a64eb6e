// Sends a form's files with a progress bar: "together" in one request, or "one-by-one".

const MOST_TOGETHER = 100;

function gigabytes(bytes) {
  return `${Number((bytes / 1e9).toFixed(1))} GB`;
}

function send(form, files, onProgress) {
  const body = new FormData(form);
  body.delete("files");
  files.forEach((file) => body.append("files", file));
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("POST", form.getAttribute("action"));
    request.setRequestHeader("Accept", "application/json");
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onload = () => {
      const cause = request.status >= 500 ? "The server could not store it; its disk may be full." : "You may have been signed out.";
      resolve(request.response ?? { error: `Not stored. ${cause} Reload the page and try again.` });
    };
    request.onerror = () => resolve({ error: "Not stored: the connection broke, or this is a folder. Zip a folder; else try again." });
    request.send(body);
  });
}

function refusal(files, limit) {
  const size = files.reduce((sum, file) => sum + file.size, 0);
  if (size > limit) return `That is ${gigabytes(size)} and the limit is ${gigabytes(limit)}: export it in parts, or as EDF.`;
  if (files.length > MOST_TOGETHER) return `A session takes at most ${MOST_TOGETHER} files: use the bulk import.`;
  return "";
}

export function enhanceUpload(form) {
  form.dataset.ready = "";
  const input = form.elements.files;
  const zone = input.closest(".dropzone");
  const prompt = zone.querySelector("strong");
  const invitation = prompt.textContent;
  const state = form.querySelector(".upload-state");
  const errors = form.querySelector(".upload-errors");
  const oneByOne = form.dataset.upload === "one-by-one";

  function complain(words, url) {
    const line = Object.assign(document.createElement("p"), { className: url ? "notice" : "notice error" });
    line.append(url ? Object.assign(document.createElement("a"), { href: url, textContent: words }) : words);
    errors.append(line);
  }

  async function upload() {
    if (!state.hidden) return;
    const files = [...input.files];
    const parcels = oneByOne ? files.map((file) => [file]) : [files];
    errors.replaceChildren();
    state.hidden = false;
    let next;
    for (const [done, parcel] of parcels.entries()) {
      const show = (share) => {
        state.querySelector("progress").value = (done + share) / parcels.length;
        const which = oneByOne ? ` file ${done + 1} of ${parcels.length}` : "";
        state.querySelector("span").textContent = share < 1 ? `Uploading${which}: ${Math.floor(100 * share)} %` : `Storing${which}…`;
      };
      show(0);
      const error = refusal(parcel, Number(input.dataset.limit));
      const answer = error ? { error } : await send(form, parcel, show);
      if (answer.error) complain(oneByOne ? `${parcel[0].name}: ${answer.error}` : answer.error);
      next = answer.url ?? next;
    }
    if (next && !errors.children.length) return location.assign(next);
    state.hidden = true;
    if (next) complain("Go on with the files that were stored", next);
  }

  for (const name of ["dragenter", "dragleave", "drop"]) {
    input.addEventListener(name, () => zone.classList.toggle("over", name === "dragenter"));
  }
  input.addEventListener("change", () => {
    const names = [...input.files].map((file) => file.name);
    prompt.textContent = names.length > 4 ? `${names.length} files` : names.join(", ") || invitation;
    if (oneByOne && names.length) upload();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    upload();
  });
  addEventListener("pageshow", () => (state.hidden = true));
}
