// Conveniences only: every page works without this script.
"use strict";

for (const select of document.querySelectorAll("select[data-submits]")) {
  // Arrow keys change a closed list at every step, so the keyboard keeps to the form's button.
  let byKeyboard = false;
  select.addEventListener("keydown", () => (byKeyboard = true));
  select.addEventListener("pointerdown", () => (byKeyboard = false));
  select.addEventListener("change", () => byKeyboard || select.form.requestSubmit());
}

for (const input of document.querySelectorAll(".drop input")) {
  const zone = input.closest(".drop");
  input.addEventListener("dragenter", () => zone.classList.add("over"));
  for (const event of ["dragleave", "drop"]) input.addEventListener(event, () => zone.classList.remove("over"));
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size + 300, 0);
    const tooLarge = bytes > Number(input.dataset.mostBytes);
    input.setCustomValidity(tooLarge ? "Together these files exceed 1 MB. Use pcs-gateway check for them." : "");
  });
}

// On a narrow screen, bring the current page's tab and a flagged border into view.
for (const mark of document.querySelectorAll("nav [aria-current], .diagram .fault")) {
  const frame = mark.closest("nav, .scroll");
  const [box, around] = [mark.getBoundingClientRect(), frame.getBoundingClientRect()];
  frame.scrollLeft += Math.max(0, box.right + 12 - around.right);
}
