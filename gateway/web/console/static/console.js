// Conveniences only: every page works without this script.
"use strict";

for (const select of document.querySelectorAll("select[data-submits]")) {
  // Arrow keys change a closed list at every step, so the keyboard keeps to the form's button.
  let byKeyboard = false;
  select.addEventListener("keydown", () => (byKeyboard = true));
  select.addEventListener("pointerdown", () => (byKeyboard = false));
  select.addEventListener("change", () => byKeyboard || select.form.requestSubmit());
}

for (const zone of document.querySelectorAll(".drop")) {
  const input = zone.querySelector("input");
  const weigh = () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size + 300, 0);
    const tooLarge = bytes > Number(input.dataset.mostBytes);
    const advice = input.dataset.tooLarge ?? "Together these files exceed 1 MB. Use pcs-gateway check for them.";
    input.setCustomValidity(tooLarge ? advice : "");
  };
  input.addEventListener("change", weigh);
  zone.addEventListener("dragleave", () => zone.classList.remove("hovering"));
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("hovering");
  });
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("hovering");
    input.files = event.dataTransfer.files;
    weigh();
    input.form.requestSubmit();
  });
}

for (const menu of document.querySelectorAll("details.menu")) {
  document.addEventListener("click", (event) => menu.contains(event.target) || (menu.open = false));
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
}
