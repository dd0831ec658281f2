// A server in an empty folder and real Chromium, both ended with the test. PROTOSNIFF names the program.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const repository = fileURLToPath(new URL("../../..", import.meta.url));
export const program = process.env.PROTOSNIFF ?? join(repository, "target/debug/protosniff");
const executablePath = ["chromium", "google-chrome", "microsoft-edge"]
  .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);

/** `files` has the text of each file by its name. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "protosniff-"));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const cli = (folder, ...words) => execFileSync(program, words, { cwd: folder, encoding: "utf8", stdio: "pipe" });

export async function serve(test, folder = folderWith()) {
  const child = spawn(program, ["serve", "--no-open"], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  const ended = once(child, "exit");
  const end = (signal = "SIGTERM") => (child.kill(signal), ended);
  test.after(() => end());
  const [address] = await once(createInterface(child.stdout), "line");
  return { folder, address, end };
}

/** Opens a part of the page. The test fails if its script throws. */
export async function open(test, server, part, locale = "en-GB") {
  const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-quic"] });
  const page = await (await browser.newContext({ locale, viewport: { width: 1366, height: 768 } })).newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.stack));
  page.setDefaultTimeout(90_000);
  test.after(async () => {
    await browser.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(`${server.address}#${part}`);
  return page;
}
