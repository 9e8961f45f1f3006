// The reader's corrections in the browser's storage. A motif is stored by its label, since a new search may have others.

class Shelf {
  history = [];
  unsaved = false;

  // A corrected motif that this search lacks gets a lane all the same, so this comes before the lanes are laid out.
  open() {
    for (const track of tracks.filter((own) => own.data.key)) track.corrections = this.load(track);
    // The same page may be open in another tab.
    window.onstorage = ({ key }) => { if (tracks.some((track) => key === this.keyOf(track))) location.reload(); };
    window.onbeforeunload = (leaving) => { if (this.unsaved) leaving.preventDefault(); };
  }

  keyOf(track, version = 2) {
    return `leitmotif-${version}-${track.data.key}`;
  }

  load(track) {
    const { labels, motifs } = data;
    const laned = ({ label, ...rest }) => {
      if (!labels.includes(label)) {
        labels.push(label);
        motifs.push({ names: [], forms: [] });
      }
      return { ...rest, lane: labels.indexOf(label) };
    };
    const stored = this.read(this.keyOf(track)) ?? this.labelled(this.read(this.keyOf(track, 1)) ?? [], track.data.keyLabels);
    const events = stored.map((event) => ({ ...laned(event), track, origin: event.origin && laned(event.origin) }));
    return events.map((event) => (motifs[event.lane].forms[event.form] ? event : { ...event, form: 0 }));
  }

  replace(event, next) {
    const { track } = next;
    this.history.push([track, track.corrections]);
    this.store(track, [...track.corrections.filter((other) => other !== event), next]);
  }

  undo() {
    if (this.history.length) this.store(...this.history.pop());
    select(null);
  }

  store(track, corrections) {
    track.setCorrections(corrections);
    try {
      localStorage.setItem(this.keyOf(track), JSON.stringify(this.labelled(corrections, data.labels)));
    } catch {
      this.unsaved = true;
    }
    emit("change");
  }

  labelled(events, labels) {
    const named = ({ lane, track, ...rest }) => ({ ...rest, label: labels[lane] });
    return events.filter(({ lane }) => lane < labels.length).map((event) => ({ ...named(event), origin: event.origin && named(event.origin) }));
  }

  read(key) {
    try {
      return JSON.parse(localStorage.getItem(key));
    } catch {
      return null;
    }
  }
}

// The app puts its own in this place.
let keeper = new Shelf();
