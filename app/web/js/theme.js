// Light or dark: the user's choice, else the system's. Not a module, so that it runs before the first paint.

{
  const NAME = "kernelquote.theme";
  const system = matchMedia("(prefers-color-scheme: dark)");
  /** @type {string | null} */
  let chosen = null;
  try {
    chosen = localStorage.getItem(NAME);
  } catch {
    // Storage is forbidden: the system decides.
  }

  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    // Swagger UI knows this class too.
    document.documentElement.classList.toggle("dark-mode", isDark());
    dispatchEvent(new Event("themechange"));
  };

  apply();
  system.addEventListener("change", apply);
  addEventListener("themetoggle", () => {
    chosen = isDark() ? "light" : "dark";
    apply();
    try {
      localStorage.setItem(NAME, chosen);
    } catch {
      // The choice lasts as long as the page.
    }
  });
}
