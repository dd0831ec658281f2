// The Set-up part: it keeps the job that is being edited, saves it, and checks its bench.
import { get, post, upload } from "./api.js";
import { activity, bench, chooseJob, currentJob, refresh, watch } from "./bench.js";
import { action, field, fill, h, lang, problem, redraw, say, t } from "./dom.js";
import { listOf } from "./forms.js";
import { sections } from "./job-form.js";
import { wiring } from "./wiring.js";

/** @import { Check, Run } from "./bench.js" */
/** @import { Values } from "./forms.js" */
/** @typedef {{ name: string, text: string, revision: string | null, values: Values | null, asRead?: string }} File */

/** The edits outlive a visit to another part. There are some for each job, and for a new one under "". */
const drafts = /** @type {Map<string, { job: File, profile: File }>} */ (new Map());
let isNew = false;
let isText = false;
let imported = "";
/** What to do once the part has been drawn anew after saving. @type {{ check?: string, scrollTop: number } | null} */
let afterSaving = null;

/** @type {(file: File) => string} */
const state = ({ text, values }) => JSON.stringify([text, values]);
/** @type {(file: File) => File} */
const asRead = (file) => ({ ...file, asRead: state(file) });
/** @type {(file: File) => boolean} */
const isEdited = (file) => state(file) !== file.asRead;
/** @type {(values: Values) => File} */
const blank = (values) => asRead({ name: "", text: values.version ? "version = 1\n" : "", revision: null, values });
/** @type {(name: string) => Promise<File>} */
const read = (name) => get("setup/file", { name }).then(asRead);

addEventListener("beforeunload", (event) => [...drafts.values()].some((it) => isEdited(it.job) || isEdited(it.profile)) && event.preventDefault());

/** @type {(name: string) => Promise<{ job: File, profile: File }>} */
async function draftOf(name) {
  const kept = drafts.get(name);
  if (kept && (isEdited(kept.job) || isEdited(kept.profile))) return kept;
  const job = name ? await read(name) : blank({ version: 1, suites: ["charge"], standards: ["gb42295", "gb43854"], profile: "", fixture: [{ name: "1" }] });
  const profile = await (job.values?.profile ? read(job.values.profile) : Promise.reject()).catch(() => blank({}));
  const draft = { job, profile };
  drafts.set(name, draft);
  return draft;
}

/** A built-in profile that has been edited becomes a file of the job's own. @type {(job: File, profile: File, taken: string[]) => Promise<string>} */
async function saveFiles(job, profile, taken) {
  const name = /\.toml$/i.test(job.name) ? job.name : `${job.name}.toml`;
  const isOwn = profile.revision === null && (isEdited(profile) || job.values?.profile === "");
  const free = ["", ...taken.map((_, at) => `-${at + 2}`)].map((number) => name.replace(/\.toml$/i, `-pack${number}.toml`));
  const own = { name: free.find((it) => !taken.includes(it)) ?? "", text: isText ? profile.text : "" };
  /** @type {(file: File) => File} */
  const sent = (file) => ({ ...file, values: isText ? null : file.values });
  await post("setup/save", {
    job: sent({ ...job, name, values: job.values && { ...job.values, ...(isOwn && { profile: own.name }) } }),
    profile: isOwn || isEdited(profile) ? sent({ ...profile, ...(isOwn && own) }) : null,
  });
  return name;
}

/** @type {(check: Check) => HTMLElement} */
function finding({ title, state, found, advice }) {
  const [kind, word] = { good: ["pass", t("✓ good", "✓ 正常")], "not-checked": ["", t("– not checked", "– 未检查")], poor: ["warning", t("! poor", "! 不足")] }[state]
    ?? ["fail", t("✕ unusable", "✕ 不可用")];
  return h("p", {}, h("span", { class: `badge ${kind}` }, word), " ", h("b", {}, say(title)), " ", say(found), " ", say(advice));
}

/** @type {(run: Run) => HTMLElement} */
function benchCheck(run) {
  const [outcome] = run.outcomes;
  return h("section", { class: "card bench-check" }, h("h2", {}, t(`The bench of fixture ${run.fixture}`, `工位 ${run.fixture} 的试验台`)),
    run.refusal ? problem(run.refusal) : !outcome ? h("p", { class: "notice running" }, activity(run))
      : [h("p", { class: `notice ${outcome.verdict}` }, say(outcome.reason)), ...outcome.checks.map(finding)],
    run.notices.map(({ severity, text }) => severity !== "safety" && h("p", { class: `notice ${severity}` }, say(text))));
}

/** @type {(main: HTMLElement, left: AbortSignal) => Promise<void>} */
async function show(main, left) {
  const name = isNew ? "" : (currentJob()?.name ?? "");
  const [draft, offered, { ports }] = await Promise.all([draftOf(name), get("setup/choices"), get("ports").catch(() => ({ ports: [] }))]);
  if (left.aborted) return;
  const [choices, { job }] = [{ ...offered, ports }, draft];
  const [status, body, checks, picture] = [h("div", { class: "status" }), h("div", { class: "stack scroll" }), h("div", { class: "stack" }), h("div")];
  const again = () => chooseJob(currentJob()?.name ?? "");
  const isUnsaved = () => !name || isEdited(job) || isEdited(draft.profile);
  isText = Boolean(name) && (isText || !job.values || !draft.profile.values);

  /** @type {(check?: string) => (event?: Event) => Promise<void>} */
  const save = (check) => action(status, async () => {
    if (!form.reportValidity()) return;
    const saved = await saveFiles(job, draft.profile, offered.profiles);
    drafts.delete(name);
    [isNew, afterSaving] = [false, { check, scrollTop: body.scrollTop }];
    chooseJob(saved);
  });
  const profileName = {
    get: () => job.values?.profile,
    set: (/** @type {string} */ chosen) => action(status, async () => {
      draft.profile = chosen ? await read(chosen) : blank({});
      Object.assign(job.values ?? {}, { profile: chosen });
      draw();
    })(),
  };
  /** @type {(file: File) => HTMLElement} */
  const editor = (file) => h("section", { class: "card" }, field(file.name,
    h("textarea", { rows: 16, spellcheck: "false", readonly: !file.revision, oninput: (event) => (file.text = event.target.value) }, file.text)));

  function draw() {
    // A built-in profile's charger would not follow an edit of its pack. Without one, a matching charger is derived.
    if (!draft.profile.revision && !isEdited(draft.profile) && delete draft.profile.values?.charger) draft.profile = asRead(draft.profile);
    const controls = () => [...body.querySelectorAll("input, select, button")];
    const [focus, { scrollTop }] = [controls().findIndex((it) => it === document.activeElement), body];
    fill(body, isText ? [job, draft.profile].filter((file) => file.name).map(editor)
      : sections({ job: job.values ?? {}, profile: draft.profile.values ?? {}, choices, profileName, draw, check: (fixture) => save(fixture)() }));
    body.scrollTop = scrollTop;
    /** @type {HTMLElement | undefined} */ (controls()[focus])?.focus();
  }

  const file = h("input", { type: "file", accept: ".toml,.dbc,.key", multiple: true, hidden: true, onchange: action(status, async () => {
    for (const chosen of file.files ?? []) await upload("setup/file", { name: chosen.name }, chosen);
    [isNew, imported] = [!name && isEdited(job), [...(file.files ?? [])].map((it) => it.name).join(", ")];
    again();
  }) });
  const [note, asText] = [h("span", { class: "grow quiet" }), h("button", { type: "button", onclick: () => ((isText = !isText), again()) },
    isText ? t("Edit in the form", "用表单编辑") : t("Edit as text", "以文本编辑"))];
  const form = h("form", { class: "stack grow", onsubmit: save() },
    h("div", { class: "card row middle" },
      name ? h("b", {}, name) : h("label", { class: "row middle" }, t("The new job's name", "新任务名称"),
        h("input", { required: true, value: job.name, oninput: (event) => (job.name = event.target.value.trim()) })),
      h("button", { class: "primary" }, t("Save", "保存")),
      h("button", { type: "button", onclick: () => (drafts.delete(name), (isNew = false), again()) }, t("Discard changes", "放弃更改")), note,
      h("button", { type: "button", onclick: () => ((isNew = !name), again()) }, t("Look for ports", "刷新端口")),
      h("button", { type: "button", onclick: () => file.click() }, t("Import files…", "导入文件…")), file, name && asText,
      name && h("button", { type: "button", onclick: () => ((isNew = true), again()) }, t("New job", "新建任务"))),
    imported && h("p", { class: "notice pass" }, t(`Imported: ${imported}. Choose each from its list.`, `已导入：${imported}。请在相应的列表中选择。`)),
    status,
    h("div", { class: "split" }, body, h("div", { class: "stack scroll" }, checks, h("section", { class: "card" }, h("h2", {}, t("Wiring and dangers", "接线与危险")), picture))));
  fill(main, form);
  draw();
  watch(() => {
    note.textContent = isUnsaved() ? t("Not saved yet", "尚未保存") : "";
    asText.disabled = isUnsaved();
    const runs = bench.runs.filter((run) => run.job === name && run.sample === null);
    redraw(checks, runs, () => runs.map(benchCheck));
    const suites = offered.suites.filter((/** @type {{ name: string }} */ suite) => listOf(job.values?.suites).includes(suite.name));
    const isRelayed = listOf(job.values?.fixture).some((fixture) => fixture.through);
    redraw(picture, [suites, isRelayed], () => wiring(suites, isRelayed));
  }, left);

  const saved = afterSaving;
  [afterSaving, imported, body.scrollTop] = [null, "", saved?.scrollTop ?? 0];
  if (!name || isUnsaved()) return;
  await action(status, async () => {
    const { warnings } = await get("setup/check", { name });
    if (saved?.check) await post("runs", { job: name, fixture: saved.check, check: true, lang: lang() }).then(refresh);
    const next = currentJob()?.suites.every((suite) => suite === "screen") ? ["#line", t("Go to the line", "前往产线")] : ["#test", t("Test a sample", "开始试验")];
    fill(status, saved && h("p", { class: "notice pass" }, t("Saved. The job has no mistakes. ", "已保存，任务没有错误。"), h("a", { href: next[0] }, next[1])),
      warnings.map((/** @type {import("./dom.js").Words} */ words) => h("p", { class: "notice warning" }, say(words))));
  })();
}

/** @type {(main: HTMLElement, left: AbortSignal) => void} */
export function setup(main, left) {
  const another = h("button", { onclick: () => ((isNew = true), chooseJob(currentJob()?.name ?? "")) }, t("New job", "新建任务"));
  show(main, left).catch((thrown) => left.aborted || fill(main, problem(thrown), h("p", {}, another)));
}
