// The reader's corrections in the browser's storage. A motif is stored by its label, since a new search may have others.

class Shelf {
  constructor(data) {
    this.data = data;
    this.key = `leitmotif-2-${data.key}`;
  }

  // A corrected motif that this search lacks gets a lane all the same, so this comes before the lanes are laid out.
  load() {
    const { labels, motifs, keyLabels } = this.data;
    const laned = ({ label, ...rest }) => {
      if (!labels.includes(label)) {
        labels.push(label);
        motifs.push({ names: [], forms: [] });
      }
      return { ...rest, lane: labels.indexOf(label) };
    };
    const stored = this.read(this.key) ?? this.labelled(this.read(`leitmotif-1-${this.data.key}`) ?? [], keyLabels);
    const events = stored.map((event) => ({ ...laned(event), origin: event.origin && laned(event.origin) }));
    return events.map((event) => (motifs[event.lane].forms[event.form] ? event : { ...event, form: 0 }));
  }

  save(corrections) {
    try {
      localStorage.setItem(this.key, JSON.stringify(this.labelled(corrections, this.data.labels)));
      return true;
    } catch {
      return false;
    }
  }

  labelled(events, labels) {
    const named = ({ lane, ...rest }) => ({ ...rest, label: labels[lane] });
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
