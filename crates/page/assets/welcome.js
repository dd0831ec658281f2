// A folder with no job in it: the way to a first verdict.
import { post } from "./api.js";
import { chooseJob } from "./bench.js";
import { action, empty, fill, h, lang, t } from "./dom.js";

/** @type {(name: string, suite: string, ports: string[]) => Promise<unknown>} */
function saveDemo(name, suite, ports) {
  const fixture = ports.map((port, at) => ({ name: String(at + 1), port }));
  return post("setup/save", { job: { name, text: "version = 1\n", values: { version: 1, suites: [suite], profile: "lfp-48v", fixture } } });
}

async function tryIt() {
  await saveDemo("demo.toml", "charge", ["sim:pack"]);
  await saveDemo("demo-line.toml", "screen", ["sim:pack", "sim:pack", "sim:pack-ignores-voltage", "sim:pack"]);
  await post("runs", { job: "demo.toml", sample: "DEMO-1", lang: lang() });
  chooseJob("demo.toml", "test");
}

/** @type {(main: HTMLElement) => void} */
export function welcome(main) {
  const status = h("div", { class: "status" });
  fill(main, empty(t("Does the pack charge only from a charger that it has recognised?", "电池组是否只在互认成功后才充电？"),
    t("This folder has no job yet. A job holds the product, its tests and the bench. With no hardware, a simulated pack gives a verdict in half a minute.",
      "此文件夹中还没有任务。任务包含产品、试验项目和试验台。没有硬件时，可用仿真电池组在半分钟内得到结论。"),
    h("div", { class: "row" },
      h("button", { class: "primary", onclick: action(status, tryIt) }, t("Test a simulated pack", "试验一个仿真电池组")),
      h("a", { class: "button", href: "#setup" }, t("Set up a job", "新建任务"))),
    status));
}
