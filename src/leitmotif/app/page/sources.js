// The other ways to a motif's notes: humming, typing, and a file.

const LONGEST_HUM_SECONDS = 30;

const humming = { recorder: null, wanted: false };

function beginDraft(fields = {}) {
  const name = draft.own ? "" : $("draft-name").value;
  discardDraft();
  go("mark");
  draft.reset(fields);
  $("draft-name").value = fields.own?.label ?? name;
}

async function useFile(file, name = file.name) {
  if (file.size > data.uploadLimit * 2 ** 20) return toast(`${name} has more than ${data.uploadLimit} MB. Cut the motif out of it first.`, true);
  beginDraft({ open: true });
  $("draft-name").value ||= file.name?.replace(/\.[^.]*$/, "").slice(0, 200) ?? "";
  await draft.expect(ask(`upload?name=${encodeURIComponent(name)}`, file), "Listening for the notes…");
  if (!draft.fault) return $("draft-name").select();
  toast(draft.fault, true);
  discardDraft();
}

async function startHumming() {
  beginDraft();
  audio.pause();
  // What helps speech on the telephone takes a held note for noise.
  const plain = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const stream = await navigator.mediaDevices.getUserMedia({ audio: plain }).catch(({ message }) => toast(`The microphone cannot be used: ${message}`, true));
  if (!stream) return;
  const [recorder, parts, context] = [new MediaRecorder(stream), [], new AudioContext()];
  const limit = setTimeout(() => stopHumming(true), 1000 * LONGEST_HUM_SECONDS);
  recorder.ondataavailable = (part) => parts.push(part.data);
  recorder.onstop = () => {
    clearTimeout(limit);
    stream.getTracks().forEach((own) => own.stop());
    context.close();
    humming.recorder = null;
    if (humming.wanted) useFile(new Blob(parts), "Your hum"); else showDraft();
  };
  (humming.recorder = recorder).start();
  showLevel(context, stream);
  showDraft();
  if (state.view === "mark") $("stop-hum").focus(); else stopHumming(false);
}

function showLevel(context, stream) {
  const analyser = context.createMediaStreamSource(stream).connect(new AnalyserNode(context));
  const samples = new Float32Array(analyser.fftSize);
  const draw = () => {
    analyser.getFloatTimeDomainData(samples);
    $("level").firstChild.style.transform = `scaleX(${Math.min(1, Math.sqrt(Math.max(0, ...samples)))})`;
    if (context.state !== "closed") requestAnimationFrame(draw);
  };
  draw();
}

function stopHumming(wanted) {
  if (humming.recorder?.state !== "recording") return;
  humming.wanted = wanted;
  humming.recorder.stop();
}

const sources = {
  mark: () => beginDraft(),
  hum: startHumming,
  type: () => { beginDraft({ open: true }); $("draft-text").focus(); },
  file: () => $("motif-file").click(),
};

on("start", () => {
  for (const button of document.querySelectorAll("[data-source]")) button.onclick = sources[button.dataset.source];
  $("upload-limit").textContent = data.uploadLimit;
  $("stop-hum").onclick = () => stopHumming(true);
  $("motif-file").onchange = ({ target }) => {
    if (target.files.length) useFile(target.files[0]);
    target.value = "";
  };
  document.addEventListener("click", ({ target }) => { if (!target.closest("#add-menu summary")) $("add-menu").open = false; });
  const hover = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop" && event.dataTransfer.files.length) useFile(event.dataTransfer.files[0]);
  };
  for (const type of ["dragover", "dragleave", "drop"]) document.addEventListener(type, hover);
});
