// A barcode scanner, which types wherever the focus is and ends with Enter or Tab.
import { h } from "./dom.js";

/**
 * Gives the box that takes every scan, whatever had the focus. A scan that went astray would leave the last verdict in view.
 * @type {(attributes: import("./dom.js").Attributes, takesTab: (typedInMs: number) => boolean, left: AbortSignal) => HTMLInputElement}
 */
export function scanBox(attributes, takesTab, left) {
  const box = h("input", { autocomplete: "off", spellcheck: "false", ...attributes });
  let typedAt = 0;
  addEventListener("keydown", (event) => {
    const isStray = !(event.target instanceof HTMLInputElement && event.target.type === "text");
    if (isStray && /^\S$/.test(event.key) && !event.ctrlKey && !event.metaKey && !event.altKey) box.focus();
    if (event.target === box && event.key === "Tab" && box.value && takesTab(event.timeStamp - typedAt)) {
      event.preventDefault();
      box.form?.requestSubmit();
    }
    typedAt = event.timeStamp;
  }, { signal: left });
  return box;
}
