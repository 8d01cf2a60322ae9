// Runs before the widget manager: it looks for its fonts at this path, and calls a part of MathJax 2 that 3 lacks.
window.__jupyter_widgets_assets_path__ = new URL("widgets/", document.currentScript.src).href;
window.addEventListener("load", () => {
  if (window.MathJax) window.MathJax.Hub = { Queue() {} };
});
