// The browser's side: it sends each form as a query string, and marks the answers to any other one.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const explore = byId("explore_form"), files = byId("files_form"), question = byId("question_form");
const ranges = JSON.parse(explore.dataset.ranges);
let isConnected = false;
// The key to this tab's folder of uploads. A file that is chosen before it has come waits for it.
const secret = new Promise((resolve) => Shiny.addCustomMessageHandler("secret", (said) => resolve(said.secret)));

function keyOf(...forms) {
  const pairs = forms.flatMap((form) => [...new FormData(form)]);
  return new URLSearchParams(pairs.filter(([, value]) => value !== "" || forms[0] === explore)).toString();
}

function markStale() {
  for (const holder of all("[data-answers]")) {
    const key = keyOf(...holder.dataset.answers.split(" ").map(byId));
    for (const answer of all(".answer", holder)) answer.classList.toggle("stale", answer.dataset.for !== key);
  }
}

// Send the form soon after its first change, and again at that pace while it keeps changing.
const timers = new Map();
function changed(form, waitMs) {
  markStale();
  if (timers.has(form) && form === explore) return;
  clearTimeout(timers.get(form));
  timers.set(form, setTimeout(() => {
    timers.delete(form);
    if (form === explore) history.replaceState(null, "", `?${keyOf(explore).replace(/&pinned=$/, "")}${location.hash}`);
    if (isConnected && !(form === explore && form.closest("[hidden]"))) Shiny.setInputValue(form.id, keyOf(form));
  }, waitMs));
}

// Explore

function showSettings() {
  for (const handle of all("[data-moves]")) {
    const box = explore.elements[handle.dataset.moves];
    [handle.min, handle.max, handle.step] = ranges[explore.elements.system.value][box.name];
    handle.value = box.value;
    if (box.name === "states") box.readOnly = handle.disabled = explore.elements.model.value === "arma";
  }
  byId("unpin").hidden = !explore.elements.pinned.value;
}

function setSettings(given) {
  for (const name of ["system", "model"]) {
    const list = explore.elements[name];
    if ([...list.options].some((option) => option.value === given.get(name))) list.value = given.get(name);
    else if (given.has(name)) byId("ignored").textContent += ` This page has no ${name} “${given.get(name)}”, which the link asks for.`;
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
  if (target.name === "system") {  // the sizes in MW suit one system only
    setSettings(new URLSearchParams([...new FormData(explore)].filter(([name]) => !name.endsWith("_mw"))));
  }
  showSettings();
  changed(explore, target.type === "text" ? 300 : 40);
});

function pin(settings) {
  explore.elements.pinned.value = settings;
  showSettings();
  changed(explore, 0);
}
byId("pin").onclick = () => pin(keyOf(explore).replace(/&pinned=.*/, ""));
byId("unpin").onclick = () => { pin(""); byId("pin").focus(); };
byId("copy").onclick = async ({ target }) => {
  await navigator.clipboard.writeText(location.href);
  target.textContent = "Copied";
  setTimeout(() => (target.textContent = "Copy the link"), 1500);
};

// Your own study

async function sendFile(box, file) {
  const role = box.dataset.role, error = byId(`${role}-file-error`), held = box.querySelector(".held");
  if (file && file.size > files.dataset.mostBytes) return void (error.textContent = files.dataset.tooLarge);
  const address = `files/${await secret}/${role}?${new URLSearchParams({ name: file?.name ?? "" })}`;
  const reply = await fetch(address, { method: file ? "PUT" : "DELETE", body: file }).catch(() => null);
  const text = reply ? await reply.text() : "The file could not be sent. Choose it again.";
  if (!reply?.ok) return void (error.textContent = text);
  [held.firstElementChild.textContent, held.hidden] = [text, !file];
  for (const answer of all(`[data-about~="${role}"] select`)) answer.value = "";
  files.elements.changes.value++;
  changed(files, 0);
}

for (const box of all(".drop")) {
  const chooser = box.querySelector("input");
  chooser.onchange = () => chooser.files[0] && sendFile(box, chooser.files[0]).then(() => (chooser.value = ""));
  box.querySelector("button").onclick = () => sendFile(box).then(() => chooser.focus());
  box.ondrop = ({ dataTransfer }) => void (dataTransfer.files[0] && sendFile(box, dataTransfer.files[0]));
}
// A file that misses its box must not replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
files.addEventListener("input", ({ target }) => target.name && changed(files, target.type === "text" ? 600 : 0));

function showQuestion() {
  for (const part of all("[data-question]")) part.hidden = part.dataset.question !== question.elements.question.value;
  markStale();
}
function setRunning(isRunning) {
  const hadFocus = [byId("run"), byId("stop")].includes(document.activeElement);
  [byId("run").disabled, byId("stop").disabled] = [isRunning, !isRunning];
  if (hadFocus) byId(isRunning ? "stop" : "run").focus({ preventScroll: true });
}
question.addEventListener("input", showQuestion);
question.addEventListener("submit", () => {
  Shiny.setInputValue("run", keyOf(files, question), { priority: "event" });
  setRunning(true);
});
byId("stop").onclick = () => Shiny.setInputValue("stop", 1, { priority: "event" });

// From the server

const complaints = {};
Shiny.addCustomMessageHandler("errors", ({ panel, errors }) => {
  for (const name of new Set([...(complaints[panel] ?? []), ...Object.keys(errors)])) {
    byId(`${name}-error`).textContent = errors[name] ?? "";
    byId(name)?.setAttribute("aria-invalid", name in errors);
    if (name in errors) byId(name)?.closest("details")?.setAttribute("open", "");
  }
  complaints[panel] = Object.keys(errors);
  if (panel === "explore") byId("pin").disabled = complaints[panel].some((name) => name !== "explore");
});
Shiny.addCustomMessageHandler("done", ({ panel }) => void (panel === "answering" && setRunning(false)));
Shiny.addCustomMessageHandler("names", ({ names }) => {
  const list = byId("credit.names"), chosen = list.value;
  list.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
  markStale();
});

function showPart() {
  const name = location.hash === "#study" ? "study" : "explore";
  for (const part of all("[data-part]")) part.hidden = part.dataset.part !== name;
  for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  if (name === "explore") changed(explore, 0);
}

addEventListener("hashchange", showPart);
addEventListener("submit", (event) => event.preventDefault());
new MutationObserver(markStale).observe(document.querySelector("main"), { childList: true, subtree: true });
$(document).on("shiny:sessioninitialized", () => {
  isConnected = true;
  showPart();
  changed(files, 0);
});
$(document).on("shiny:disconnected", () => { isConnected = byId("gone").hidden = false; });
document.documentElement.lang = "en";
setSettings(new URLSearchParams(location.search));
showQuestion();
showPart();
