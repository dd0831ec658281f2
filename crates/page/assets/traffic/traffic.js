import { empty, fill, t } from "../dom.js";

/**
 * Draws the part in `main`, until `left` says that the user has left it.
 * @type {(main: HTMLElement, left: AbortSignal) => void}
 */
export function traffic(main) {
  fill(main, empty(t("Traffic", "报文")));
}
