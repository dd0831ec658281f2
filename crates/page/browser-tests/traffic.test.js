import assert from "node:assert/strict";
import { once } from "node:events";
import { appendFileSync, readFileSync, readdirSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { cli, folderWith, open, repository, serve } from "./harness.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const KEY = "5E C2 E7 5E C2 E7 5E C2 E7";
const JOB = "version = 1\nsuites = ['screen']\nprofile = 'lfp-48v'\n[[fixture]]\nport = 'sim:pack'\n";
const BASIC = Buffer.from("460212C000C849FF55", "hex");

/** A JBD board's four cells, twice a second. They lie 90 mV apart, and in the 31st frame the third dips. */
function cells(count) {
  return Buffer.from(Array.from({ length: count }, (_, at) => {
    const body = [0, 8, ...[3260, 3290, at === 30 ? 3200 : 3320, 3350].flatMap((millivolts) => [millivolts >> 8, millivolts & 255])];
    const sum = -body.reduce((one, other) => one + other) & 0xffff;
    const hex = Buffer.from([0xdd, 4, ...body, sum >> 8, sum & 255, 0x77]).toString("hex").replace(/../g, "$& ");
    return `[09:00:${(at / 2).toFixed(3).padStart(6, "0")}] RX: ${hex}\n`;
  }).join(""));
}

async function begin(t, files) {
  const server = await serve(t, folderWith(files));
  const page = await open(t, server, "traffic");
  page.setDefaultTimeout(30_000);
  await page.locator(".desk").waitFor();
  return {
    server,
    page,
    sees: (selector, hasText) => page.locator(`.desk ${selector}`, { hasText }).first().waitFor(),
    press: (name) => page.locator(".desk").getByRole("button", { name, exact: true }).first().click(),
    give: (name, buffer) => page.setInputFiles(".desk input[type=file]", { name, mimeType: "text/plain", buffer: Buffer.from(buffer) }),
    read: (name) => readFileSync(join(server.folder, name), "utf8"),
  };
}

test("a capture is identified, read and plotted", async (t) => {
  const { page, sees, press, give, read } = await begin(t, { "captures/电芯 & 'a'.log": "kept" });
  await sees(".start", "Drop a capture here");
  await page.evaluate((text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "电芯 & 'a'.log"));
    document.querySelector(".start").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
  }, String(cells(100)));
  await press("Decode as jbd");
  await sees("footer", "Frames 100 ");
  assert.equal(read("captures/电芯 & 'a'.log"), "kept");
  await sees("#frame-0", "3.260 3.290 3.320 3.350 V");
  assert.deepEqual(await page.locator("#frame-0 .bytes .hue0").allTextContents(), ["0C BC", "0C DA", "0C F8", "0D 16"]);

  await sees(".legend", "spread 0.090 V");
  await page.locator(".members button").nth(2).click();
  const levels = await page.locator(".chart .level").allTextContents();
  assert.deepEqual(levels, ["3.26", "3.28", "3.30", "3.32", "3.34"]);
  await page.locator(".members button").nth(2).click();
  const box = await page.locator(".chart .line").nth(2).evaluate((line) => line.getBoundingClientRect().toJSON());
  const inked = await page.locator(".chart .line").nth(2).evaluate((line) => line.getBBox().width);
  const across = (frame) => box.x + (box.width - inked) / 2 + (inked * frame) / 99;
  await page.mouse.click(across(30), box.y + 10);
  await sees(".detail", "3.200");
  await sees("[aria-selected=true]", "15.000");
  await page.keyboard.press("ArrowRight");
  await sees(".detail", "#32");
  await page.mouse.move(across(60), box.y + 10);
  await page.mouse.down();
  await page.mouse.move(across(64), box.y + 10);
  await page.mouse.up();
  await sees(".chart text", "31.0 s");

  await page.getByRole("button", { name: "中文" }).click();
  await sees(".legend", "极差");
  await sees(".detail", "#32");
  await sees(".chart text", "31.0 s");
  await press("全部");
  await sees(".chart text", /^40 s/);
  await press("移除曲线");
  await page.locator(".chart").waitFor({ state: "detached" });
  await page.locator(".plot select").selectOption({ label: "cell (V)" });
  await sees(".legend", "极差 0.090 V");

  // More rows than a browser can lay out.
  await give("long.bin", Buffer.concat([...Array(400_000).fill(BASIC), Buffer.from("end")]));
  await sees("#frame-0", "48.00 V");
  await sees("footer", "噪声字节 3");
  await page.locator(".list").press("End");
  await sees("#frame-400000", "65 6E 64");
  await page.locator(".list").evaluate((list) => (list.scrollTop = (list.scrollHeight - list.clientHeight) / 2));
  await sees("#frame-200000", "48.00 V");
  assert.ok((await page.locator(".rows > *").count()) < 40);
});

test("other kinds of capture", async (t) => {
  const { page, sees, press, give } = await begin(t);
  await give("bus.log", "(1.0) can0 123#E80C\n(1.1) can0 123#E90C\n");
  await sees(".notice", "Drop a DBC file");
  await give("bus.dbc", `BO_ 291 Cell: 2 Pack\n SG_ Volts : 0|16@1+ (0.001,0) [0|5] "${MARKUP}" Charger\n`);
  await sees("#frame-1", `Volts 3.305 ${MARKUP}`);
  assert.equal(await page.locator("#frame-1 .bytes").textContent(), "123 E9 0C ");
  await page.locator(".tools select").nth(1).selectOption("jbd");
  await sees("[role=alert]", "jbd is no protocol for CAN");

  const summed = (bytes) => [...bytes, bytes.reduce((one, other) => one + other) & 255];
  await give("dialect.bin", Array.from({ length: 40 }, (_, at) => summed([0x46, 2, 0x12, 3 * at, 0, 0xc8, 0x49, 0xff])).flat());
  await press("Decode in this dialect");
  await sees("footer", "Frames 40 ");

  const escaped = `version = 1\nname = "escaped"\ncoding = { escape = { 7D = "7D 5D", 7E = "7D 5E" } }
frame = [{ bytes = "7E" }, { name = "data", size = 2 }, { check = "sum8" }]
message.two.fields = [{ name = "first", type = "u8" }, { name = "second", type = "u8" }]\n`;
  await give("escaped.bin", [0x7e, 0x7d, 0x5e, 0x05, 0x01]);
  await sees("footer", "Frames 0 ");
  await give("escaped.toml", escaped);
  await sees("#frame-0", "first 126");
  assert.deepEqual(await page.locator("#frame-0 .bytes [class^=hue]").allTextContents(), ["7D 5E", "05"]);
  assert.equal(await page.locator(".desk img").count(), 0);
});

test("a protocol is learned, corrected and saved", async (t) => {
  const log = readFileSync(join(repository, "docs/examples/unknown.log"));
  const { page, server, sees, press, give, read } = await begin(t, { "job.toml": JOB, "captures/again.log": log });
  const [text, name] = [page.locator(".editor textarea"), page.locator(".editor input")];
  const guess = (hasText) => page.locator(".guesses li", { hasText }).first();
  await give("unknown.log", log);
  await press("Learn its protocol…");
  await page.getByLabel("again.log", { exact: true }).check();
  await page.locator("dialog [name=profile]").selectOption("lfp-48v");
  await press("Learn");
  await sees(".findings", "6 sessions");
  await sees("footer", "Frames 96 ");

  const learned = await text.inputValue();
  const count = await page.locator(".guesses li").count();
  await guess("identity").getByRole("button", { name: "Confirm" }).click();
  await sees(".guesses h3", `Guesses: ${count - 1}`);
  assert.match(await text.inputValue(), /means = "identity" },/);
  await guess(".voltage").locator("select").selectOption("charger.min-current");
  await press("Correct");
  await sees(".guesses h3", `Guesses: ${count - 2}`);
  assert.match(await text.inputValue(), /unit = "A", means = "charger.min-current" },/);
  await text.press("Control+z");
  await sees(".guesses h3", `Guesses: ${count - 1}`);
  await guess(".voltage").locator("select").selectOption("");
  await press("Correct");
  await sees(".guesses h3", `Guesses: ${count - 2}`);
  const settled = await text.inputValue();
  assert.match(settled, /name = "voltage", type = "u16", scale = 0.01 },/);
  assert.deepEqual(settled.match(/#.*/g), learned.match(/#.*/g));

  const signal = (keys) => `version = 1\nname = "tables"\nframe = [{ bytes = "AA" }, { name = "data", size = 2 }, { check = "sum8" }]
[[message.one.fields]]\nname = "volts"\ntype = "u16"\n# above\n${keys} # beside\n# below\n`;
  await text.fill(signal('guess = "It fits."\nmeans = "charger.voltage"'));
  await guess("one.volts").locator("select").selectOption("");
  await press("Correct");
  await page.locator(".guesses li").waitFor({ state: "detached" });
  assert.equal(await text.inputValue(), signal("").replace(" # beside", "# beside"));

  await text.fill(`# one\n"${MARKUP}" = 1\n${settled}`);
  await sees(".mistakes [role=alert]", MARKUP);
  await sees(".editor mark", "2");
  await page.reload();
  await press("Line 2");
  assert.equal(await text.evaluate((area) => area.selectionStart), 6);
  await text.fill(settled.replace('name = "voltage"', 'name = "总电压"'));
  await sees(".rows", "总电压");

  await name.fill("job");
  await press("Save");
  await sees(".editor [role=alert]", "may be a job");
  assert.equal(read("job.toml"), JOB);
  await name.fill("我的协议");
  await name.press("Control+s");
  await sees(".editor .badge", /^Saved/);
  assert.match(cli(server.folder, "protocol", "我的协议.toml"), /examples checked/);
  await text.press("Control+Home");
  await text.pressSequentially("# ours\n");
  await press("Save");
  await sees(".editor .badge", /^Saved/);
  assert.match(read("我的协议.toml"), /^# ours/);
  appendFileSync(join(server.folder, "我的协议.toml"), "# theirs\n");
  await press("Save");
  await sees(".editor [role=alert]", "has changed on the disk");
  await text.press("x");
  await press("Close");
  await page.keyboard.press("Escape");
  await press("Close");
  await press("Discard them");
  await press("Edit description");
  await text.waitFor();
  assert.match(await text.inputValue(), /# theirs\n$/);
  assert.equal(await page.locator(".desk img").count(), 0);
});

test("a port is listened to and recorded", async (t) => {
  const { page, server, sees, press } = await begin(t);
  await press("Try the simulated pack");
  await sees(".rows", "58.40 V");
  await page.reload();
  await press("Stop listening");

  const device = createServer().listen(0, "127.0.0.1");
  const connected = once(device, "connection");
  t.after(() => device.close());
  await press("Listen…");
  await page.locator("dialog [name=port]").fill(join(server.folder, "captures"));
  await press("Listen");
  await sees("dialog [role=alert]", "is no port");
  const port = `tcp://127.0.0.1:${device.address().port}`;
  await page.locator("dialog [name=port]").fill(port);
  await page.locator("dialog [name=baud]").fill("19200");
  await press("Listen");
  await sees("footer", "19200");
  await sees(".rows", "Nothing heard yet");
  const [socket] = await connected;
  socket.on("error", () => {}).write(Buffer.concat(Array(300).fill(BASIC)));
  await sees("#frame-299", "48.00 V");
  await page.locator(".list").press("Home");
  socket.write(BASIC);
  await sees("footer", "Frames 301 ");
  await sees("#frame-0", "48.00 V");
  await press("Edit description");
  await sees("footer", "Frames 0 ");
  await press("Close");
  await sees("footer", "Frames 301 ");

  await page.locator(".list").press("End");
  await press("Stop listening");
  await press("Listen…");
  await sees("#frame-300", "48.00 V");
  assert.equal(await page.locator("dialog [name=port]").inputValue(), port);
  device.on("connection", (again) => again.on("error", () => {}).write(Buffer.concat([BASIC, BASIC])));
  await press("Listen");
  await sees("footer", "Frames 2 ");
  const recording = await page.locator(".tools select").first().inputValue();
  await server.end("SIGKILL");
  await page.locator("main").getByText("protosniff does not answer.").first().waitFor();
  assert.match(cli(server.folder, "decode", `captures/${recording}`, "--output", "summary"), /^frames +2$/m);
  assert.equal(readdirSync(join(server.folder, "captures")).length, 3);
});

test("no route reads a key, replaces a file or takes too much", async (t) => {
  const birch = readFileSync(join(repository, "docs/examples/birch.toml"), "utf8");
  const files = { "pack.key": KEY, "key.txt": KEY, "captures/pack.key": KEY, "captures/good.bin": BASIC, "birch.toml": birch };
  Object.assign(files, { "job.toml": JOB, "profile.toml": "[link]\nbaud = 4800\n" });
  const { page, server, sees, read } = await begin(t, files);
  const links = ["captures/link.log", "link.toml", "link.dbc"];
  for (const name of links) symlinkSync(join(server.folder, "pack.key"), join(server.folder, name));
  const address = (route, query) => server.address.replace("/?", `/api/traffic/${route}?${new URLSearchParams(query)}&`);
  async function refused(method, route, query, body) {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(address(route, query), { method, headers, body: body?.length ? body : JSON.stringify(body) });
    const reply = await response.text();
    assert.ok(/^4/.test(response.status) && !reply.includes("C2"), JSON.stringify([route, query, body, reply]));
  }
  for (const capture of ["pack.key", "../pack.key", "../key.txt", "link.log", join(server.folder, "key.txt")]) {
    await refused("POST", "open", {}, { capture });
    await refused("POST", "learn", {}, { captures: [capture], name: "x.toml" });
  }
  for (const name of ["pack.key", "link.toml", "link.dbc", "../birch.toml", "job.toml"]) {
    await refused("GET", "description", { name });
    await refused("POST", "open", {}, { capture: "good.bin", protocol: name });
    await refused("POST", "open", {}, { capture: "good.bin", profile: name });
    await refused("POST", "open", {}, { capture: "good.bin", draft: `version = 1\nname = "x"\ndbc = "${name}"` });
  }
  for (const name of ["job.toml", "profile.toml", "birch.toml", "pack.key", "link.toml", "captures/x.toml", "../x.toml"]) {
    await refused("POST", "description", {}, { name, text: `# new\n${birch}` });
  }
  for (const name of ["new.key", "../new.log", "new.toml", "COM3.log"]) await refused("PUT", "upload", { name }, JOB);
  for (const [name, text] of Object.entries(files)) assert.equal(read(name), String(text));
  const found = readdirSync(server.folder, { recursive: true }).filter((name) => !name.startsWith("results"));
  assert.deepEqual(found.sort(), ["captures", ...links, ...Object.keys(files)].sort());

  const endless = request(address("upload", { name: "huge.bin" }), { method: "PUT", headers: { "Content-Length": 2 ** 30 + 1 } });
  endless.on("error", () => {}).flushHeaders();
  assert.equal((await once(endless, "response"))[0].statusCode, 413);
  endless.destroy();
  const huge = join(folderWith(), "huge.bin");
  writeFileSync(huge, "");
  truncateSync(huge, 2 ** 30 + 1);
  await page.setInputFiles(".desk input[type=file]", huge);
  await sees("[role=alert]", "up to 1 GiB");
});
