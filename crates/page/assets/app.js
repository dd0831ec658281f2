import { fill, lang } from "./dom.js";
import { traffic } from "./traffic/traffic.js";

document.documentElement.lang = lang() === "zh" ? "zh-CN" : "en";
traffic(fill(/** @type {HTMLElement} */ (document.querySelector("main"))), new AbortController().signal);
