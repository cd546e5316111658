// Light or dark: the system's choice until the user makes one.

import { el } from "./dom.js";

const KEY = "loadweave-theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

/** Fires "change" when the colours do. */
export const theme = new EventTarget();

export function themeButton() {
  const toggle = el("button.quiet", { type: "button", id: "theme" });
  let chosen = localStorage.getItem(KEY);
  const dark = () => (chosen ? chosen === "dark" : systemDark.matches);
  const apply = () => {
    document.documentElement.style.colorScheme = dark() ? "dark" : "light";
    toggle.textContent = dark() ? "Light mode" : "Dark mode";
    theme.dispatchEvent(new Event("change"));
  };
  toggle.addEventListener("click", () => {
    chosen = dark() ? "light" : "dark";
    localStorage.setItem(KEY, chosen);
    apply();
  });
  systemDark.addEventListener("change", apply);
  apply();
  return toggle;
}
