"""Ways in: uploads, bulk imports and subject lists."""
