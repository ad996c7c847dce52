// The browser's side. Explore's settings live in the address, and a study's form in the tab's storage.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const explore = byId("explore_form"), files = byId("files_form"), question = byId("question_form");
const study = files.parentElement, ranges = JSON.parse(explore.dataset.ranges);
const tab = `tabs/${(sessionStorage.secret ??= crypto.randomUUID())}`;
// For each of the two forms, the texts of the controls that are filled in.
const forms = JSON.parse(sessionStorage.forms ?? `{"files": {}, "question": ${study.dataset.defaults}}`);
const keys = {
  explore: () => new URLSearchParams(new FormData(explore)).toString().replace(/&pinned=$/, ""),
  reading: () => sorted(forms.files),
  running: () => sorted({ ...forms.files, ...forms.question }),
};
const sorted = (form) => JSON.stringify(form, Object.keys(form).sort());
function markStale() {
  for (const part of all("[data-of]")) part.classList.toggle("stale", ![undefined, keys[part.dataset.of]()].includes(part.dataset.for));
}

// Following a job on the server

const streams = {}, complaints = {}, timers = {}, shown = {};
async function follow(panel, body = keys[panel]()) {
  streams[panel]?.abort();
  const { signal } = (streams[panel] = new AbortController());
  while (!signal.aborted) {
    try {
      const reply = await fetch(`${tab}/${panel}`, { method: "POST", body, signal });
      if (panel === "running") body = "";  // after a break, join that run and start no other
      if (reply.status === 204) return show(panel, { parts: { outcome: "", "running-status": "" }, errors: {}, done: true });
      const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
      for (let text = "", piece; !(piece = await reader.read()).done; ) {
        const lines = (text + piece.value).split("\n");
        text = lines.pop();
        for (const news of lines.map(JSON.parse)) if (show(panel, news)) return;
      }
    } catch (error) {
      if (!(error instanceof TypeError || signal.aborted)) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

function show(panel, { key, parts, errors, done }) {
  const { id, selectionStart } = document.activeElement, opened = all("details[id][open]").map((each) => each.id);
  for (const [name, html] of Object.entries(parts)) {
    if (shown[name] !== html) byId(name).innerHTML = shown[name] = html;
    if (byId(name).dataset.of) html ? (byId(name).dataset.for = key) : delete byId(name).dataset.for;
  }
  if (panel !== "explore") showStudy();
  for (const each of opened) byId(each)?.setAttribute("open", "");
  if (id && byId(id) && byId(id) !== document.activeElement) {  // its control was made anew
    byId(id).focus();
    if (selectionStart != null) byId(id).setSelectionRange(selectionStart, selectionStart);
  }
  complain(panel, key === keys[panel]() ? errors : {});
  if (panel === "running") setRunning(!done);
  markStale();
  return done;
}

function complain(panel, errors) {
  for (const name of new Set([...(complaints[panel] ?? []), ...Object.keys(errors)])) {
    const place = byId(`${name}-error`) ?? byId(`${panel}-error`), isNew = place.textContent !== errors[name];
    if (isNew) place.textContent = errors[name] ?? "";
    byId(name)?.setAttribute("aria-invalid", name in errors);
    if (name in errors) place.closest("details")?.setAttribute("open", "");
    if (name in errors && isNew && document.activeElement.type !== "text") place.scrollIntoView({ block: "nearest" });
  }
  complaints[panel] = Object.keys(errors);
}

// Ask soon after a first change, and again at that pace while a slider keeps moving.
function changed(panel, waitMs) {
  markStale();
  if (timers[panel] && panel === "explore") return;
  clearTimeout(timers[panel]);
  timers[panel] = setTimeout(() => ((timers[panel] = 0), follow(panel)), waitMs);
}

setInterval(async () => {
  const isThere = await fetch(tab, { method: "POST" }).then(() => true, () => false);
  if (isThere && !byId("gone").hidden) follow("reading");  // a new server has none of the files
  byId("gone").hidden = isThere;
}, 1500);

// Explore

const address = () => `${location.origin}/?${keys.explore()}${location.hash}`;
const keepAddress = () => history.replaceState(null, "", address());

function showSettings() {
  for (const handle of all("[data-moves]")) {
    const box = explore.elements[handle.dataset.moves];
    [handle.min, handle.max, handle.step] = ranges[explore.elements.system.value][box.name];
    handle.value = box.value;
    if (box.name === "states") box.readOnly = handle.disabled = explore.elements.model.value === "arma";
  }
  explore.dataset.system = explore.elements.system.value;
  byId("unpin").hidden = !explore.elements.pinned.value;
}

function setSettings(given) {
  byId("ignored").textContent = "";
  for (const list of all("select", explore)) {
    list.value = given.get(list.name);
    if (!list.value && given.has(list.name)) byId("ignored").textContent += ` This page has no ${list.name} “${given.get(list.name)}”, which the link asks for.`;
    list.value ||= list.options[0].value;
  }
  for (const [name, range] of Object.entries(ranges[explore.elements.system.value])) {
    explore.elements[name].value = given.get(name) ?? range[3];
  }
  explore.elements.pinned.value = given.get("pinned") ?? "";
  showSettings();
}

explore.addEventListener("input", ({ target }) => {
  byId("ignored").textContent = "";
  if (target.dataset.moves) explore.elements[target.dataset.moves].value = target.value;
  if (target.name === "system") {  // each size in MW keeps its share of the system's peak
    const [before, after] = [explore.dataset.system, target.value].map((system) => ranges[system].peak_mw);
    for (const box of all("[name$=_mw]", explore)) {
      const mw = (box.value / before[3]) * after[3], [low, high, step] = ranges[target.value][box.name];
      box.value = +(mw === after[3] ? mw : Math.min(Math.max(Math.round(mw / step) * step || 0, low), high)).toPrecision(6);
    }
  }
  showSettings();
  if (!target.dataset.moves) keepAddress();  // browsers limit how often, so a slider waits for its release
  changed("explore", target.type === "text" ? 300 : 20);
});
explore.addEventListener("change", keepAddress);

function pin(settings) {
  explore.elements.pinned.value = settings;
  showSettings();
  keepAddress();
  changed("explore", 0);
}
byId("pin").onclick = () => pin(keys.explore().replace(/&pinned=.*/, ""));
byId("unpin").onclick = () => (pin(""), byId("pin").focus());
byId("copy").onclick = async ({ target }) => {
  await navigator.clipboard.writeText(address());
  target.textContent = "Copied";
  setTimeout(() => (target.textContent = "Copy the link"), 1500);
};

// Your own study

const formOf = (name) => (/^(system|load|profiles|wind|farm)\.|^outlook.peak_mw|^changes/.test(name) ? forms.files : forms.question);
const isTick = (control) => ["checkbox", "radio"].includes(control.type);

function remember(...names) {
  for (const name of names) {
    const controls = all(`[name="${CSS.escape(name)}"]`, study).filter((each) => !isTick(each) || each.checked);
    const texts = [...new Set(controls.map((each) => each.value).filter((text) => text.trim()))];
    texts.length ? (formOf(name)[name] = texts) : delete formOf(name)[name];
  }
  sessionStorage.forms = JSON.stringify(forms);
}

function forget(...starts) {
  for (const form of Object.values(forms)) {
    for (const name of Object.keys(form)) if (starts.some((start) => name.startsWith(start))) delete form[name];
  }
  forms.files.changes = [`${Date.now()}`];  // so that every answer so far is out of date
}

// A control that nobody has set shows what the server proposes.
function showStudy() {
  for (const control of all("[name]", study)) {
    const texts = formOf(control.name)[control.name], options = [...(control.options ?? [])];
    const isSet = ({ value }) => texts?.some((text) => text.toLowerCase() === value.toLowerCase());
    // What is set always shows, even if these files do not offer it.
    const other = () => (texts && !control.closest(".list") ? control.appendChild(new Option(texts[0])) : null);
    if (isTick(control)) control.checked = isSet(control) ?? control.defaultChecked;
    else if (options.length) {
      const exact = options.find((each) => texts?.includes(each.value));
      (exact ?? other() ?? options.find((each) => each.defaultSelected) ?? options[0]).selected = true;
    } else if (control !== document.activeElement) control.value = texts?.[0] ?? "";
  }
  const held = JSON.parse(byId("held").textContent || "{}");
  for (const box of all(".drop")) {
    box.querySelector(".held").hidden = !(box.querySelector("b").textContent = held[box.dataset.role] ?? "");
  }
  byId("wind_farm").hidden = !held.wind;
  if (Object.keys(held).some((role) => role !== "system")) byId("separate").open = true;
  for (const part of all("[data-question]")) part.hidden = !part.dataset.question.split(" ").includes(forms.question.question[0]);
  for (const link of all("[data-file]")) link.href = `${tab}/files/${link.dataset.file}`;
  markStale();
}

function readAgain() {
  remember();
  showStudy();
  changed("reading", 0);
}

async function sendFile(role, file) {
  const refuse = (text) => complain("sending", { [`${role}-file`]: text });
  if (file?.size > files.dataset.mostMb * 1e6) return refuse(files.dataset.tooLarge);
  const where = `${tab}/files/${role}?${new URLSearchParams({ name: file?.name ?? "" })}`;
  const reply = await fetch(where, { method: file ? "PUT" : "DELETE", body: file }).catch(() => null);
  if (!reply?.ok) return refuse((await reply?.text()) ?? "The file could not be sent. Choose it again.");
  const { outdated, form } = await reply.json();
  complain("sending", {});
  forget(...outdated);
  for (const [name, texts] of Object.entries(form ?? {})) formOf(name)[name] = texts;
  readAgain();
  follow("running", "");
}

for (const box of all(".drop")) {
  const chooser = box.querySelector("input"), { role } = box.dataset;
  chooser.onchange = () => chooser.files[0] && sendFile(role, chooser.files[0]).then(() => (chooser.value = ""));
  box.querySelector("button").onclick = () => sendFile(role).then(() => chooser.focus());
  box.ondrop = ({ dataTransfer }) => void (dataTransfer.files[0] && sendFile(role, dataTransfer.files[0]));
}
// A file that misses its box must not replace the page.
for (const kind of ["dragover", "drop", "submit"]) addEventListener(kind, (event) => event.preventDefault());

study.addEventListener("input", ({ target }) => {
  if (!target.name) return;
  for (const other of target.name.startsWith("system.columns.") ? all("select", target.closest(".list")) : []) {
    if (other === target || !target.value || other.value !== target.value) continue;
    other.value = "(none)";  // a heading is read as one column only
    remember(other.name);
  }
  remember(target.name);
  complain("running", {});
  if (target.form === files) changed("reading", target.matches("select, [type=checkbox]") ? 0 : 600);
  else showStudy();
});
files.addEventListener("click", async ({ target: { id } }) => {
  if (id === "confirm") remember(...all("#lists [name]:not([data-optional] *)").map((control) => control.name));
  if (id === "unconfirm") forget("system.columns.", "system.kinds.", "system.where.");
  if (id.endsWith("confirm")) readAgain();
  if (id === "forget" && confirm("Delete this tab's files, settings and results?")) {
    await fetch(tab, { method: "DELETE" });
    sessionStorage.clear();
    location.reload();
  }
});

function setRunning(isRunning) {
  if (byId("run").disabled === isRunning) return;
  const hadFocus = [byId("run"), byId("stop")].includes(document.activeElement);
  [byId("run").disabled, byId("stop").disabled] = [isRunning, !isRunning];
  if (hadFocus) byId(isRunning ? "stop" : "run").focus({ preventScroll: true });
  if (!isRunning) complain("sending", {});
  if (!isRunning && hadFocus) byId("run").scrollIntoView();
}
question.addEventListener("submit", () => (setRunning(true), follow("running")));
byId("stop").onclick = () => fetch(`${tab}/running`, { method: "DELETE" });
// The report is as high as its content, and its link to its notes stays within it.
study.addEventListener("load", ({ target: frame }) => {
  const report = frame.contentDocument;
  if (!report) return;
  new ResizeObserver(() => (frame.style.height = `${report.documentElement.offsetHeight + 1}px`)).observe(report.body);
  for (const link of all("a[href^='#']", report)) link.onclick = () => (report.querySelector(link.hash).scrollIntoView(), false);
}, true);

function showPart() {
  const name = location.hash === "#study" ? "study" : "explore";
  for (const part of all("[data-part]")) part.hidden = part.dataset.part !== name;
  for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  if (name === "explore" || !explore.dataset.system) setSettings(new URLSearchParams(location.search));
  name === "explore" ? changed("explore", 0) : (keepAddress(), streams.explore?.abort());
}

addEventListener("popstate", showPart);
showPart();
readAgain();
follow("running", "");
