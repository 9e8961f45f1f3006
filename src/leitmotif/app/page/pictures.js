// The waveform and the note map of the track in view. They are fetched one at a time, so that no action has to wait.

const OPENING_SECONDS = 45;
const [LOWEST_MAP, HIGHEST_MAP] = [72, 216];
const KEPT_PICTURES = 12;
const SOUNDING_INK = [104, 124, 168];
const LEADING_INK = [255, 244, 214];

const pictures = { fetching: false, recent: [] };

async function fetchPictures() {
  const { track } = state;
  const [field, path] = !track.wave ? ["wave", "wave"] : !track.noteMap && !track.data.waiting ? ["noteMap", "notes"] : [];
  if (pictures.fetching || !field || track.data.broken) return;
  pictures.fetching = true;
  const bytes = await request(`tracks/${track.data.id}/${path}`).then((response) => response.arrayBuffer()).catch(() => 0);
  track[field] = new Uint8Array(bytes);
  pictures.fetching = false;
  pictures.recent = [track, ...pictures.recent.filter((other) => other !== track)];
  for (const old of pictures.recent.splice(KEPT_PICTURES)) old.wave = old.noteMap = null;
  timeline.redraw();
  fetchPictures();
}

// A column of pixels shows the strongest of a few of its frames. Each byte holds two levels; see `note_map`.
function noteImage(map, width) {
  const { rate, pitches } = data.noteMap;
  const image = new ImageData(width, pitches);
  for (let x = 0; x < width; x++) {
    const first = Math.round(timeline.seconds(x) * rate);
    const end = Math.min(map.length / pitches, Math.max(first + 1, Math.round(timeline.seconds(x + 1) * rate)));
    const stride = Math.ceil((end - first) / 4);
    for (let row = 0; row < pitches; row++) {
      let [sounding, leading] = [0, 0];
      for (let frame = first; frame < end; frame += stride) {
        sounding = Math.max(sounding, map[frame * pitches + row] & 15);
        leading = Math.max(leading, map[frame * pitches + row] >> 4);
      }
      const [at, lead] = [4 * ((pitches - 1 - row) * width + x), (leading / 15) ** 2];
      for (let ink = 0; ink < 3; ink++) image.data[at + ink] = SOUNDING_INK[ink] + Math.min(1, 1.6 * lead) * (LEADING_INK[ink] - SOUNDING_INK[ink]);
      image.data[at + 3] = 255 * Math.max(0.85 * (sounding / 15) ** 2, 1.3 * lead);
    }
  }
  return image;
}

function drawNoteMap(pen, top, height) {
  const { noteMap, data: { problem, broken } } = state.track;
  const { lowest, pitches } = data.noteMap;
  const width = Math.max(1, Math.round(timeline.width));
  pen.fillStyle = INKS.line;
  for (let pitch = lowest; pitch < lowest + pitches; pitch++) {
    if (pitch % 12 === 0) pen.fillRect(0, Math.round(top + height * (1 - (pitch - lowest) / pitches)), width, 1);
  }
  pen.fillStyle = INKS.soft;
  if (!noteMap?.length) return pen.fillText(broken ? problem : "Listening to this track…", 12, top + height / 2 + 4);
  const canvas = make("canvas", { width, height: pitches });
  canvas.getContext("2d").putImageData(noteImage(noteMap, width), 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(canvas, 0, top, width, height);
}

timeline.openingSpan = OPENING_SECONDS;
// While listening, the note map gives way to the lanes.
const noteMapHeight = (room) => (room < LOWEST_MAP && state.view === "listen" ? 0 : clamp(room - 8 * lanes.shown.length, LOWEST_MAP, HIGHEST_MAP));
timeline.bands.push({ name: "Notes", height: noteMapHeight, draw: drawNoteMap });
on("track", fetchPictures);
on("change", fetchPictures);
