// Discovering the album's motifs. The app adds them, and the tab that asked can undo that.

const discovery = { known: null };

const ownMotifs = () => data.motifs.flatMap(({ own }) => own ?? []);

async function discover() {
  const known = new Set(ownMotifs().map(({ clip }) => clip));
  if (!$("discovery-dialog").open) $("discovery-dialog").showModal();
  if (isRunning(data.status.tasks.discovery)) return;
  await startTask("discovery", "discover");
  discovery.known = known;
  showDiscovered();
}

function showDiscovered() {
  const { known } = discovery;
  if (!known || isRunning(data.status.tasks.discovery)) return;
  discovery.known = null;
  const sent = keeper.history.flatMap(({ motifs = [] }) => motifs.map(({ after }) => after?.clip));
  const added = ownMotifs().filter(({ clip }) => clip && !known.has(clip) && !sent.includes(clip));
  if (!added.length) return;
  keeper.history.push({ motifs: added.map((after) => ({ before: null, after })) });
  keeper.keepHistory();
  emit("change");
  if (!$("discovery-dialog").open) return;
  $("discovery-dialog").close();
  toast(data.status.tasks.discovery.text);
  go("motifs");
}

Object.assign(actions, { discover, "discover-first": discover, "discovery-start": discover, "discovery-stop": () => startTask("discovery", "stop/discovery") });
on("status", showDiscovered);
