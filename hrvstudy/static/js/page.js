// Behaviour that every page has: explanations on hover or focus, busy buttons, uploads, a lost server.
import { enhanceUpload } from "./upload.js";

const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true, role: "tooltip" });
document.body.append(tip);

function explain(event) {
  const term = event.target.closest?.("[data-tip]");
  tip.hidden = !term;
  if (!term) return;
  tip.textContent = term.dataset.tip;
  tip.style.left = "0";
  const box = term.getBoundingClientRect();
  const fitsBelow = box.bottom + tip.offsetHeight + 12 < innerHeight;
  tip.style.left = `${Math.max(8, Math.min(box.left, innerWidth - tip.offsetWidth - 24))}px`;
  tip.style.top = `${fitsBelow ? box.bottom + 6 : box.top - tip.offsetHeight - 6}px`;
}

document.addEventListener("mouseover", explain);
document.addEventListener("focusin", explain);
document.addEventListener("scroll", () => explain({ target: document.activeElement }), { passive: true });
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") tip.hidden = true;
});

document.addEventListener("submit", (event) => {
  const button = event.submitter;
  if (!button?.dataset.busy) return;
  if (button.ariaDisabled) return event.preventDefault();
  // A disabled button would not send its name and value.
  button.ariaDisabled = "true";
  button.textContent = button.dataset.busy;
});

const offline = document.getElementById("offline");
document.addEventListener("htmx:sendError", () => (offline.hidden = false));
document.addEventListener("htmx:responseError", () => (offline.hidden = false));
document.addEventListener("htmx:afterSwap", () => (offline.hidden = true));

function enhance() {
  document.querySelectorAll("form[data-upload]:not([data-ready])").forEach(enhanceUpload);
}
enhance();
document.addEventListener("htmx:load", enhance);

// In a form with several buttons, Enter would press the first whichever field it came from.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.dataset?.submits) return;
  event.preventDefault();
  document.getElementById(event.target.dataset.submits).click();
});

// A draft is saved after a pause in typing, and on leaving its field; `keepalive` outlasts the page.
let pause;
async function saveDraft(field) {
  clearTimeout(pause);
  const body = new URLSearchParams({ [field.name]: field.value, csrfmiddlewaretoken: field.form.elements.csrfmiddlewaretoken.value });
  const options = { method: "POST", body, keepalive: true, headers: { Accept: "application/json" } };
  const response = await fetch(field.form.getAttribute("action"), options).catch(() => null);
  const state = document.getElementById(field.dataset.autosave);
  state.textContent = response?.ok && !response.redirected ? "The draft is saved." : "The draft could not be saved: copy it before you leave.";
}
document.addEventListener("input", ({ target }) => {
  if (!target.dataset?.autosave) return;
  clearTimeout(pause);
  pause = setTimeout(() => saveDraft(target), 1000);
});
document.addEventListener("change", ({ target }) => target.dataset?.autosave && saveDraft(target));
