// What goes on in the background, and the dialogs for sharing, training and the Ring.

const TASK_NAMES = { indexing: "Indexing", searching: "Searching", ring: "Searching", placing: "Placing in the score", training: "Training", sharing: "Sharing", discovery: "Discovering" };

// For each task: its state when last seen, and why it could not be started.
const told = { states: {}, refusals: {}, faults: new Set() };

const isRunning = (task) => task?.state === "running" || task?.state === "stopping";

function showBar(bar, share) {
  if (share === null) bar.removeAttribute("value"); else bar.value = share;
}

function showWork() {
  const { indexing, tasks } = data.status;
  const searching = data.status.searching.find(({ total }) => total);
  const long = ["sharing", "placing", "training", "discovery"].find((name) => isRunning(tasks[name]));
  const [text, share] =
    (indexing && [`Indexing ${indexing.done + 1} of ${indexing.total}`, indexing.share]) ||
    (searching && ["Searching", searching.done / searching.total]) ||
    (long && [TASK_NAMES[long], tasks[long].share]) || [];
  $("work").hidden = !text;
  setText($("work-text"), text ?? "");
  showBar($("work-bar"), share ?? null);
}

function showTask(name) {
  const [task, refusal] = [data.status.tasks[name], told.refusals[name]];
  const [line, bar] = $(`${name}-task`).children;
  const words = { stopping: "Stopping…", stopped: "Stopped." }[task?.state] ?? task?.text ?? "";
  line.className = refusal || task?.state === "failed" ? "fault" : "";
  setText(line, refusal ?? words);
  $(`${name}-task`).hidden = !line.textContent;
  bar.hidden = $(`${name}-stop`).hidden = !isRunning(task);
  $(`${name}-start`).disabled = isRunning(task) || (name === "training" && !data.canTrain);
  showBar(bar, task?.share ?? null);
}

// Each fault is told once, and so is the end of a task whose dialog is closed.
function tellNews() {
  const { tasks, unsought } = data.status;
  const broken = tracks.flatMap((track) => track.data.problem ?? []);
  const faults = [...data.leftOut, ...broken, ...Object.entries(unsought).map(([label, fault]) => `${label} cannot be sought: ${fault}`)];
  const untold = faults.filter((fault) => !told.faults.has(fault));
  if (untold.length) toast(untold[0] + (untold.length > 1 ? ` (and ${counted(untold.length - 1, "more fault")})` : ""), true);
  told.faults = new Set(faults);
  for (const [name, { state: now, text }] of Object.entries(tasks)) {
    const ended = now !== told.states[name] && (now === "failed" || (now === "done" && told.states[name]));
    if (ended && text && !$(`${name}-task`)?.closest("dialog").open) toast(now === "failed" ? `${TASK_NAMES[name]}: ${text}` : text, now === "failed");
    told.states[name] = now;
  }
}

function showStatus() {
  showWork();
  tellNews();
  ["sharing", "training", "discovery"].forEach(showTask);
  const shared = data.status.tasks.sharing?.state === "done" && !told.refusals.sharing;
  $("share-early").hidden = !(data.status.indexing || data.status.searching.length || isRunning(data.status.tasks.placing));
  $("open-shared").hidden = !shared;
  $("sharing-start").classList.toggle("primary", !shared);
  setText($("sharing-start"), shared ? "Write it again" : "Write the folder");
  $("cannot-train").hidden = data.canTrain;
  $("model-choice").hidden = $("save-model").hidden = !data.status.hasModel;
  if (!keeper.unsent) $("use-model").checked = data.settings.use_model;
}

async function startTask(name, path, body = {}) {
  $(`${name}-start`).disabled = true;
  await keeper.queue;
  told.refusals[name] = await ask(path, body).then(() => undefined, ({ message }) => message);
  await keeper.poll();
  showStatus();
}

function openTraining() {
  const decided = tracks.flatMap((track) => track.corrections);
  const [accepted, complete] = [decided.filter(isKept).length, tracks.filter((track) => track.data.complete.length).length];
  $("lessons").textContent = `So far: ${accepted} accepted, ${decided.length - accepted} rejected, and ${counted(complete, "track")} ticked as complete.`;
  told.refusals.training = undefined;
  showStatus();
  $("train-dialog").showModal();
}

const ringChoice = (value) => document.querySelector(value === undefined ? "[name=ring]:checked" : `[name=ring][value="${value}"]`);
const changeSettings = (changes, options) => keeper.send({ settings: [{ before: data.settings, after: { ...data.settings, ...changes } }] }, options);

function openRing() {
  $("score-folder").value = data.settings.score || data.likelyScore;
  ringChoice(data.settings.ring || ($("score-folder").value ? "score" : "sound")).checked = true;
  $("no-ring").hidden = !data.settings.ring;
  $("ring-fault").textContent = "";
  $("ring-dialog").showModal();
}

async function applyRing() {
  const fault = await changeSettings({ ring: ringChoice().value, score: $("score-folder").value.trim() }, { quiet: true });
  $("ring-fault").textContent = fault ?? "";
  if (fault) return;
  $("ring-dialog").close();
  go("listen");
}

Object.assign(actions, {
  "open-share": () => $("share-dialog").showModal(),
  "sharing-start": () => startTask("sharing", "share", { out: $("share-out").value, audio: $("share-audio").checked, unreviewed: $("share-unreviewed").checked }),
  "sharing-stop": () => startTask("sharing", "stop/sharing"),
  "open-train": openTraining,
  "training-start": () => startTask("training", "train"),
  "training-stop": () => startTask("training", "stop/training"),
  "open-ring": openRing,
  "ring-start": applyRing,
});
on("start", () => {
  $("download").hidden = $("about-download").hidden = true;
  $("share-out").value = data.sharePlace;
  $("use-model").onchange = ({ target }) => changeSettings({ use_model: target.checked });
  $("score-folder").oninput = () => { ringChoice("score").checked = true; };
  showStatus();
});
on("status", showStatus);
