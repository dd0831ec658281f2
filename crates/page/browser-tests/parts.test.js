import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { cli, folderWith, open, serve } from "./harness.js";

const HOSTILE = `<img src=x onerror="throw 1">=电池`;
const job = (suite, ...ports) =>
  `version = 1\nsuites = ["${suite}"]\nprofile = "lfp-48v"\n${ports.map((port) => `[[fixture]]\nport = "${port}"\n`).join("")}`;
const tab = (page, name) => page.locator("nav").getByText(name, { exact: true }).click();
const button = (page, name) => page.getByRole("button", { name }).first();

test("a newcomer gets a verdict in an empty folder, through a reload, and issues its certificate in Chinese", async (t) => {
  const server = await serve(t);
  const page = await open(t, server, "", "zh-CN");
  await button(page, "试验一个仿真电池组").click();
  await page.locator(".verdict.running").getByText("剩余仿真时间").waitFor();
  await page.reload();
  await page.locator(".frames").getByText("max-voltage").first().waitFor();
  await page.locator(".cases").getByText("电压过高").waitFor();
  assert.ok((await page.locator(".current polyline").getAttribute("points")).split(" ").length > 100);
  await page.locator(".verdict.pass").getByText("仿真").waitFor();

  await page.getByText("查看结果").click();
  const frame = page.frameLocator("iframe");
  await frame.getByText("被测设备接受什么").waitFor();
  assert.ok((await frame.locator("svg").count()) > 10);
  await tab(page, "结果");
  await page.getByRole("link", { name: "检测报告" }).click();
  await page.getByText("尚未填写：报告编号").waitFor();
  await button(page, "签发").click();
  await page.getByText("已签发").waitFor();
  await frame.getByText("DEMO-1").first().waitFor();
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("另存为 HTML").click()]);
  assert.match(readFileSync(await download.path(), "utf8"), /GB 42295/);
  cli(server.folder, "verify", "demo.toml");
});

test("a job is made with the forms, checked, and edited without losing a comment", async (t) => {
  const server = await serve(t);
  const page = await open(t, server, "setup");
  await page.getByLabel("The new job's name").fill("电池 A");
  await page.getByLabel("Chemistry").selectOption("nmc");
  await page.getByLabel("Charge voltage, V").fill("fifty");
  await page.getByLabel("Highest charge current, A").fill("２.5");
  await page.getByLabel("Sample's port").selectOption("sim:pack-meter-offset");
  await page.getByLabel("Laboratory", { exact: true }).fill(HOSTILE);
  await button(page, "中文").click();
  await button(page, "保存").click();
  await page.getByRole("alert").getByText(/第 \d 行[^]*fifty/).waitFor();
  await button(page, "English").click();
  await page.getByLabel("Charge voltage, V").fill("54.6");
  await button(page, "Check the bench").click();
  await page.locator(".bench-check").getByText("No device can pass").waitFor();
  assert.match(cli(server.folder, "job", "电池 A.toml"), /no mistakes/);
  assert.match(readFileSync(join(server.folder, "电池 A-pack.toml"), "utf8"), /charge_voltage = 54.6\nchemistry = "nmc"\nmax_charge_current = 2.5\n/);

  const example = cli(server.folder, "job");
  await page.locator("input[type=file]").setInputFiles({ name: "other.toml", mimeType: "text/plain", buffer: Buffer.from(example) });
  await page.locator("header select").selectOption("other.toml");
  await page.locator("main b").getByText("other.toml").waitFor();
  await page.getByLabel("Profile", { exact: true }).selectOption("nmc-36v");
  const hasVolts = (volts) => page.locator(`input[value="${volts}"]`).waitFor();
  await hasVolts(42);
  await tab(page, "Results");
  await tab(page, "Set-up");
  await hasVolts(42);
  await page.getByLabel("Profile", { exact: true }).selectOption("lfp-48v");
  await hasVolts(58.4);
  await page.getByLabel("Customer", { exact: true }).fill("Example Packs");
  await page.getByLabel("Overload protection test").check();
  await page.getByText("it may catch fire").waitFor();
  await page.getByLabel("Overload protection test").uncheck();
  await page.getByLabel("Customer", { exact: true }).press("Enter");
  await page.getByText("Saved. The job has no mistakes.").waitFor();
  assert.equal(readFileSync(join(server.folder, "other.toml"), "utf8").replace('name = "Example Packs"\n', ""), example);
});

test("a line is scanned with no mouse, and its results are searched, compared and exported", async (t) => {
  const server = await serve(t, folderWith({ "line.toml": job("screen", "sim:pack", "sim:pack-ignores-voltage", "sim:pack-full") }));
  const page = await open(t, server, "line");
  const tile = (at) => page.locator(".tile").nth(at);
  await tile(0).getByText("ready").waitFor();
  await page.keyboard.type("SN 0\n");
  await page.keyboard.type("@1\nSN 1");
  await page.keyboard.press("Tab");
  await page.getByText("NOT tested: SN 0").waitFor();
  await page.keyboard.press("Alt+2");
  await page.keyboard.type(`${HOSTILE}\n`);
  await tile(0).getByText("✓ go").waitFor();
  await tile(1).getByText("✕ no-go").waitFor();
  await page.locator(".yield").getByText("50.0 %").first().waitFor();
  await page.reload();
  await tile(1).getByText(HOSTILE).waitFor();
  for (const at of [0, 1]) {
    const [word, frame] = [tile(at).locator("strong"), await tile(at).boundingBox()];
    const [size, width] = await word.evaluate((it) => [parseFloat(getComputedStyle(it).fontSize), it.scrollWidth]);
    assert.ok(size >= 56 && width <= frame.width, `${size} px high and ${width} px wide`);
  }
  // A scan that starts nothing must not leave the last pack's go in view.
  await page.keyboard.type("@1\n");
  await page.keyboard.insertText("x".repeat(10_001));
  await page.keyboard.press("Enter");
  await tile(0).getByText("? error").waitFor();
  await button(page, "Operator").click();
  await tile(1).getByText("ready").waitFor();

  await tab(page, "Results");
  await page.getByLabel("SN 1").check();
  await page.getByLabel("Search for a sample").fill("IMG");
  await page.getByLabel("SN 1").waitFor({ state: "detached" });
  await page.getByLabel(HOSTILE).check();
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Export the table").click()]);
  assert.equal(readFileSync(await download.path(), "utf8").trim().split("\r\n").length, 2);
  await button(page, "Side by side").click();
  assert.match(await page.locator(".differs").nth(1).innerText(), /Voltage too high\s+✓ pass\s+✕ fail/i);
});

test("prompts and alarms follow the operator to every screen, and a lost server shows", async (t) => {
  const pack = createServer((socket) => socket.on("error", () => {}).resume()).listen(0, "127.0.0.1");
  await once(pack, "listening");
  t.after(() => pack.close());
  const byHand = `${job("charge", `tcp://127.0.0.1:${pack.address().port}`)}meter = "ask"\nsupply = "ask"\n`.replace("lfp-48v", "pack.toml");
  const profile = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n[test]\nhold_ms = 1200\nsilence_ms = 1200\n";
  const server = await serve(t, folderWith({ "job.toml": byHand, "pack.toml": profile }));
  const page = await open(t, server, "test");
  const second = await page.context().newPage();
  await second.goto(`${server.address}#line`);
  const answer = async (words, key = "F2") => {
    await page.locator(".prompt", { hasText: words }).locator("button:enabled").first().waitFor();
    await page.keyboard.press(key);
  };
  await page.getByLabel("Sample").fill("SN 1");
  await page.keyboard.press("Enter");
  await answer("Switch the supply OFF now");
  await second.locator(".prompt", { hasText: "no more than 58.40 V" }).locator("button:enabled").first().waitFor();
  await second.keyboard.type("SN 2\ny\n\n");
  await second.getByText("NOT tested: SN 2, y").waitFor();
  await answer("Apply power and start");
  await tab(page, "Results");
  await answer("Switch the supply on");
  await answer("in A?");
  await page.keyboard.type("none\n");
  await page.locator(".prompt").getByText("no answer").waitFor();
  await page.locator(".prompt input").fill("0");
  await page.keyboard.press("Enter");
  await page.locator(".prompt input").waitFor({ state: "detached" });
  await button(page, "STOP").click();
  await second.locator(".alarm").getByText("电源可能").waitFor();
  await second.locator(".tile.error").getByText("Before it, SN 1: inconclusive").waitFor();

  await server.end("SIGKILL");
  await page.getByText("No contact with protosniff").waitFor();
  await page.goto((await serve(t, server.folder)).address);
  await button(page, "The power is off").click();
  await page.locator(".alarm").waitFor({ state: "detached" });
});
