format_version: 1
title: Der Ring des Nibelungen
remark: The notes are Wagner's. A model retyped them and wrote the meanings, and a program checked each form against the score; nobody has listened. CREDITS.md names the sources. recipes/ring.py sets each trust.
motifs:
  Nibelungen:
    names:
    - Nibelungen
    - Nibelungs (forging)
    meaning: The dwarfs of Nibelheim at their anvils, and forging of any kind. It is first heard in the second scene of Das Rheingold, when Loge tells of the gold, and fills the descent to Nibelheim.
    notes: F4:0.75 F4:0.25 F4:0.5 F4:0.5 Db4:0.5 Eb4:0.5 F4:0.75 F4:0.25 F4:0.5
    tempo: 155
    metre: 9/8
    key: Bbm
    trust: -1.2
  Ring:
    names:
    - Ring
    meaning: The ring that is forged from the Rhine's gold, and the power over the world that it promises. It is first heard in the opening scene of Das Rheingold, as Wellgunde gives the secret away.
    notes: G4:1.5 E4:2 C4:0.5 A3:0.5 F#3:1.5 A3:1 B3:0.5 C4:1.5
    chords: G2+E4 G2+C4 G2+A3 G2+F#3 G2+Eb3 G2+F#3 G2+G3 G2+A3
    tempo: 120
    metre: 9/8
    remark: Its intervals and rhythm vary much.
    trust: 0.3
    forms:
    - tempo: 185
      chords: E4 C4 A3 F#3 Eb3 F#3 G3 A3
      remark: In thirds alone, at the pace of most statements.
      trust: 0.4
    - tempo: 185
      chords: none
      trust: 1.4
    - tempo: 100
      chords: none
      trust: 0.5
  Nibelungenhass:
    names:
    - Nibelungenhass
    - Nibelungs' hate
    meaning: Alberich's brooding hatred, and his patient work to win the ring back. It is first heard in the last scene of Das Rheingold, when he is untied and about to curse the ring.
    notes: G2:1/8 A2:1/8 B2:1/8 C3:1/8 C#3:1/3 G3:1 G3:1/3 G3:2/3 G3:1
    chords: '- - - - - C#3+E3 C#3+E3 C#3+E3 C#3+E3'
    tempo: 80
    metre: 4/4
    upbeat: 0.5
    remark: A run and the syncopated thirds that follow it, joined into one line.
    trust: -0.1
    forms:
    - chords: none
      trust: -0.7
  Mime:
    names:
    - Mime
    meaning: The smith Mime as he fusses, complains and plots. It is first heard in the first act of Siegfried, as he tries to soothe the boy.
    notes: D4:0.5 D4:0.5 Bb3:0.5 C4:0.5 D4:0.5 D4:0.5
    tempo: 130
    metre: 2/4
    remark: An ostinato, often in the bass.
    trust: -1.2
  Ritt:
    names:
    - Ritt
    - Ride (the gallop)
    meaning: The gallop of the Valkyries' horses, which runs beneath their tune. It is first heard in full as the third act of Die Walküre opens.
    notes: B2:0.75 B3:0.25 F#3:0.5 F#3:0.75 F#4:0.25 B3:0.5
    tempo: 144
    metre: 9/8
    upbeat: 3
    key: Bm
    remark: The accompaniment of the Ride, not its tune.
    trust: 0.6
  Waldweben:
    names:
    - Waldweben
    - Forest murmurs
    meaning: The rustling of the forest, in which Siegfried is at peace and thinks of his parents. It is first heard in the second act of Siegfried, as he lies under the lime tree.
    notes: E3:0.25 F#3:0.25 E3:0.25 F#3:0.25 E3:0.25 F#3:0.25 E3:0.25 F#3:0.25 E3:0.25 F#3:0.25 E3:0.25 F#3:0.25
    chords: E2+G#2 E2+B2 E2+G#2 E2+B2 E2+G#2 E2+B2 E2+G#2 E2+B2 E2+G#2 E2+B2 E2+G#2 E2+B2
    tempo: 75
    metre: 6/8
    key: E
    remark: One bar of a texture.
    trust: -3.3
    forms:
    - chords: none
      trust: -4.0
    - notes: D3:0.5 E3:0.5 D3:0.5 E3:0.5 D3:0.5 E3:0.5 D3:0.5 E3:0.5 D3:0.5 E3:0.5 D3:0.5 E3:0.5
      chords: D2+F2 D2+A2 D2+F2 D2+A2 D2+F2 D2+A2 D2+F2 D2+A2 D2+F2 D2+A2 D2+F2 D2+A2
      key: Dm
      tempo: 85
      remark: Slower and in the minor, as at first.
      trust: -1.6
  Waberlohe:
    names:
    - Waberlohe
    - Slumber (swirling blaze)
    meaning: Brünnhilde's sleep within the ring of fire. It is first heard in the last act of Die Walküre, as she and Wotan speak of her punishment.
    notes: E4:1 C#5:1 B4:1 G#4:0.75 F#4:0.25 E4:1
    chords: E3+G#3+B3 E3+G#3+B3 E3+G#3+B3 B2+B3+D#4 B2+B3+D#4 E3+G#3+B3
    tempo: 64
    metre: 4/4
    key: E
    trust: 1.1
    forms:
    - tempo: 80
      chords: none
      trust: -0.6
  Horn:
    names:
    - Siegfrieds Hornruf
    - Siegfried's horn call
    meaning: The young Siegfried, carefree and eager for adventure. It is first heard in the first act of Siegfried, when he bursts in with a bear.
    notes: F4:0.5 C5:0.75 A4:0.25 F4:0.5 G4:0.5 A4:0.5 Bb4:0.5 A4:0.5 G4:0.5
    tempo: 110
    metre: 6/8
    key: F
    relatives:
    - Heldentum
    trust: -0.7
    forms:
    - notes: F4:0.5 C5:0.75 A4:0.25 F4:0.5 G4:0.5 A4:0.5 Bb4:0.5 A4:0.5 G4:0.5 C5:0.75
      tempo: 170
      remark: Fast, with the note that mostly follows.
      trust: -1.1
  Geschwisterliebe:
    names:
    - Geschwisterliebe
    - Siblings' love (flight)
    meaning: The love of Siegmund and Sieglinde and, when it is fast, their flight. It grows out of Freia's flight in Das Rheingold, and is first heard as theirs when Sieglinde brings him water in the first act of Die Walküre.
    notes: C5:0.25 C6:0.75 B5:0.75 F#5:0.25 A5:2.5
    tempo: 130
    metre: 9/8
    remark: The fast form, as in the second act of Die Walküre.
    trust: -0.1
    forms:
    - notes: Bb4:1 A4:1.5 Eb4:0.5 G4:4 F4:1.5 C4:0.5 Eb4:1.5
      tempo: 55
      metre: ''
      remark: The slow first form.
      trust: 1.4
    - notes: Bb4:1 A4:1.5 Eb4:0.5 G4:4 F4:1.5 C4:0.5 Eb4:1.5
      tempo: 110
      metre: ''
      trust: 1.3
  Schwert:
    names:
    - Schwert
    - Sword
    meaning: The sword Nothung, and Wotan's hope for a free hero to wield it. It is first heard near the end of Das Rheingold, as he greets Valhalla.
    notes: G4:0.5 C5:2 C4:1.75 E4:0.25 G4:1.5 C5:0.5 E5:2
    tempo: 110
    metre: 4/4
    upbeat: 0.5
    key: C
    trust: -0.7
    forms:
    - tempo: 50
      remark: As in the Funeral March.
      trust: 1.7
    - tempo: 190
      trust: -0.3
  Jugendkraft:
    names:
    - Jugendkraft
    - Youthful vigour
    meaning: Siegfried's impatience and unruly strength. It is first heard in the first act of Siegfried, after he has smashed Mime's latest sword.
    notes: G5:0.5 D5:0.5 Eb5:0.5 Bb4:0.5 C5:0.5 G4:0.5 A4:0.5 D4:0.5
    tempo: 170
    metre: 2/4
    key: Gm
    trust: 1.7
    forms:
    - notes: G5:0.5 D5:0.5 Eb5:0.5 Bb4:0.5
      remark: One bar.
      trust: -1.4
  Walhall-b:
    names:
    - Walhall, zweiter Takt
    - Valhalla, second bar
    meaning: The second bar of the Valhalla motif, which often stands alone for the gods' splendour. It is first heard as the second scene of Das Rheingold opens.
    notes: Bb3:0.75 Db4:0.25 Db4:0.5 Eb4:0.5 F4:1
    chords: Gb2+Db3+Gb3 Db2+Db3+F3+Ab3 Db2+Db3+F3+Ab3 Ab1+Ab2+Eb3+Ab3+C4 Db2+Db3+F3+Ab3+Db4
    tempo: 58
    metre: 3/4
    key: Db
    trust: -2.3
    forms:
    - chords: none
      trust: -1.6
    - notes: Db4:0.75 Eb4:0.25 Eb4:0.5 F4:0.5
      remark: How later bars start.
      trust: -1.7
  Riesen:
    names:
    - Riesen
    - Giants
    meaning: The giants Fasolt and Fafner, and later Fafner as the dragon. It is first heard in the second scene of Das Rheingold, as they come to claim their wages.
    notes: C4:0.75 C4:0.25 C4:5/8 G3:1/8 A3:1/8 B3:1/8 C4:0.75 C4:0.25 C4:1
    tempo: 82
    metre: 4/4
    remark: One bar; the slide is written out.
    trust: -0.2
  Feuerzauber:
    names:
    - Feuerzauber
    - Magic fire
    meaning: The flickering fire with which Loge surrounds Brünnhilde's rock. It grows out of Loge's music in Das Rheingold, and is first heard in this shape in the last act of Die Walküre.
    notes: B6:0.25 G#6:0.25 E6:0.25 E7:0.25 B6:0.25 E6:0.25 G#6:0.25 C7:0.25 B6:0.25 G#6:0.25 E6:0.25 E7:0.25 B6:0.25 E6:0.25 G#6:0.25 C#7:0.25
    tempo: 78
    metre: 4/4
    key: E
    remark: The top line of a texture.
    trust: 1.7
    forms:
    - notes: B4:0.25 G#4:0.25 E4:0.25 E5:0.25 B4:0.25 E4:0.25 G#4:0.25 C5:0.25
      remark: Half a bar, two octaves lower.
      trust: 0.9
  Schicksal:
    names:
    - Schicksal
    - Fate
    meaning: Fate, as a question that gets no answer. It is first heard in the second act of Die Walküre, when Brünnhilde appears to Siegmund.
    notes: A3:3 G#3:1 B3:5
    chords: D2+D3+F3 D2+D3+F3 C#2+C#3+E#3+G#3
    tempo: 58
    metre: 4/4
    key: F#m
    remark: Its chords tell it, more than its three notes.
    trust: 3.5
    forms:
    - tempo: 95
      trust: 2.2
    - tempo: 70
      chords: none
      trust: 0.6
  Unmuth:
    names:
    - Unmut
    - Wotan's frustration
    meaning: Wotan's anger and gloom when his own laws thwart his will. It is first heard in the second act of Die Walküre, as Fricka corners him.
    notes: F3:2 E3:1.5 D3:0.5 C3:1.5 E3:0.25 D3:0.25 C3:2 B2:1.5
    tempo: 80
    metre: 4/4
    upbeat: 2
    key: Am
    trust: 2.1
    forms:
    - notes: E3:1/8 F3:1/8 G3:1/8 F3:2 E3:1.5 D3:0.5 C3:1.5 E3:0.25 D3:0.25 C3:2 B2:1.5
      tempo: 115
      upbeat: '2.375'
      remark: With its opening turn.
      trust: 2.0
  Liebe:
    names:
    - Liebe
    - Love (Siegmund and Sieglinde)
    meaning: The tenderness between Siegmund and Sieglinde. It is first heard in the first act of Die Walküre, on the cellos, as they gaze at each other.
    notes: Eb4:1.5 E4:0.5 F4:0.75 C4:0.25 Eb4:1 D4:0.5
    tempo: 58
    metre: 3/4
    key: Bb
    trust: 0.8
    forms:
    - notes: D4:1.5 Eb4:0.5 F4:0.75 C4:0.25 Eb4:1 D4:0.5
      remark: With a whole tone before the third note.
      trust: 0.8
  Siegfried:
    names:
    - Siegfried
    meaning: Siegfried as the fearless hero who is to come. It is first heard in the last act of Die Walküre, when Brünnhilde tells Sieglinde of the child that she carries.
    notes: G3:0.5 C4:2.5 C4:0.5 Eb4:2.5 D4:0.25 C4:0.25 Ab4:3
    tempo: 80
    metre: 6/8
    upbeat: 0.5
    key: Cm
    trust: -0.5
    forms:
    - tempo: 140
      trust: 0.4
    - notes: G3:0.5 C4:2.5 C4:0.5 Eb4:2.5 D4:0.25 C4:0.25 Ab4:3 C4:1.5 Bb3:1 Ab3:0.5 Eb4:3
      tempo: 100
      remark: With its second half.
      trust: 1.7
    - notes: G3:0.5 C4:2.5 C4:0.5 Eb4:2.5 D4:0.25 C4:0.25 Ab4:3 C4:2.25 Bb3:0.5 Ab3:0.25 Eb4:3
      tempo: 55
      remark: Broad.
      trust: 2.3
  Mannen:
    names:
    - Mannen
    - Vassals
    meaning: The rough vassals of the Gibichungs. It is first heard in the second act of Götterdämmerung, when Hagen calls them to the wedding.
    notes: A3:0.5 B3:1/6 C4:1/6 D4:1/6 Eb4:0.5 G4:0.5 C4:0.5 A4:0.5 F#4:0.5 C5:0.5
    tempo: 120
    metre: 2/4
    trust: 2.5
    forms:
    - notes: A3:0.5 B3:1/6 C4:1/6 D4:1/6 Eb4:0.5 G4:0.5
      remark: One bar.
      trust: -1.6
  Vertrag:
    names:
    - Vertrag (Speer)
    - Spear (contract)
    meaning: Wotan's spear, with the treaties carved on it that give him power and bind him. It is first heard in the second scene of Das Rheingold, when Fricka reminds him of his bargain.
    notes: A3:1.5 G3:0.5 F3:0.75 E3:0.25 D3:1 C3:1 B2:1 A2:1 G#2:1
    tempo: 100
    metre: 4/4
    upbeat: 3
    key: Am
    remark: The mode of its scale varies.
    trust: 1.8
    forms:
    - tempo: 60
      trust: 2.8
  Walkueren:
    names:
    - Walküren
    - Valkyries
    meaning: The Valkyries, Wotan's warrior daughters, and Brünnhilde above all. It is first heard in the prelude to the second act of Die Walküre, and is the tune of the Ride.
    notes: F#3:0.5 B3:0.75 F#3:0.25 B3:0.5 D4:1.5 B3:1.5 D4:0.75 B3:0.25 D4:0.5 F#4:1.5 D4:1.5
    tempo: 144
    metre: 9/8
    upbeat: 0.5
    key: Bm
    trust: -0.1
    forms:
    - notes: F#3:0.5 B3:0.75 F#3:0.25 B3:0.5 D#4:1.5 B3:1.5 D#4:0.75 B3:0.25 D#4:0.5 F#4:1.5 D#4:1.5
      key: B
      remark: In the major.
      trust: -0.2
    - notes: F#3:0.5 B3:0.75 F#3:0.25 B3:0.5 D4:1.5 B3:1.5
      remark: One bar.
      trust: -1.4
  Walhall:
    names:
    - Walhall
    - Valhalla
    meaning: Valhalla, the fortress of the gods, and Wotan's majesty. It is first heard as day breaks on the second scene of Das Rheingold.
    notes: Ab4:1 F4:1.5 Db4:0.5 Bb3:0.75 Db4:0.25 Db4:0.5 Eb4:0.5 F4:1
    chords: Db2+Db3+Ab3+Db4+F4 Db2+Db3+Ab3+Db4 Db2+Db3+F3+Ab3 Gb2+Db3+Gb3 Db2+Db3+F3+Ab3 Db2+Db3+F3+Ab3 Ab1+Ab2+Eb3+Ab3+C4 Db2+Db3+F3+Ab3+Db4
    tempo: 52
    metre: 3/4
    key: Db
    holds:
    - Walhall-b
    trust: 0.0
    forms:
    - chords: none
      trust: 0.2
    - tempo: 90
      trust: -0.0
    - notes: Ab4:1 F4:1.5 Db4:0.5 Bb3:1
      chords: Db2+Db3+Ab3+Db4+F4 Db2+Db3+Ab3+Db4 Db2+Db3+F3+Ab3 Gb2+Db3+Gb3
      remark: Its first bar.
      trust: -2.0
  Fluch:
    names:
    - Fluch
    - Curse
    meaning: Alberich's curse, which dooms whoever owns the ring. He sings it in the last scene of Das Rheingold, and the trombones take it up when Fafner kills Fasolt.
    notes: F#3:1 A3:4 C4:3.5 C4:0.5 E4:4 E3:3.5 C3:0.5 G3:4
    chords: F#1+F#2 F#1+F#2 F#1+F#2 F#1+F#2 F#1+F#2 F#1+F#2 F#1+F#2 F#1+F#2+C3+E3
    tempo: 75
    metre: 4/4
    upbeat: 1
    key: Bm
    remark: The orchestral form.
    trust: 3.0
    forms:
    - tempo: 110
      chords: none
      trust: 1.9
    - tempo: 190
      chords: none
      remark: At the pace of the sung form.
      trust: 1.3
  Rheingold:
    names:
    - Rheingold
    - Rhinegold (the fanfare)
    meaning: The gold, shining and still innocent in the river. It is first heard on the horns in the opening scene of Das Rheingold, when the sun reaches it.
    notes: D3:0.75 D3:0.25 G3:1.5 D3:0.25 D3:0.25 G3:0.5 B3:0.5 D4:3
    tempo: 90
    metre: 3/4
    upbeat: 1
    key: G
    trust: -0.4
    forms:
    - tempo: 55
      trust: -0.1
  Rheingoldruf:
    names:
    - Rheingold-Ruf
    - Rhinegold! (the cry)
    meaning: The Rhinemaidens' joy in their gold, which later turns into a lament for it. They first sing it in the opening scene of Das Rheingold.
    notes: A5:3 G5:1 r:0.5 A5:3 G5:1 r:0.5 G5:0.75 F5:0.25 E5:0.5 D5:1.5
    chords: C3+B4+F5 C3+C5+E5 C3+B4+F5 C3+C5+E5 G2+G3+G4+E5 G2+G3+G4+D5 G2+G3+G4+C5 G2+G3+G4
    tempo: 110
    metre: 9/8
    key: C
    trust: 3.1
    forms:
    - chords: none
      trust: 0.2
    - notes: A5:3 G5:1 r:0.5 A5:3 G5:1
      chords: C3+B4+F5 C3+C5+E5 C3+B4+F5 C3+C5+E5
      remark: The two cries alone.
      trust: 0.3
  Rheintoechter:
    names:
    - Rheintöchter
    - Rhinemaidens
    meaning: The Rhinemaidens, who play in the river and guard its gold. Woglinde sings it as the first words of Das Rheingold.
    notes: F5:1 Eb5:0.5 C5:1 Bb4:0.5 Ab4:0.5 Eb4:0.5 Ab4:0.5 Bb4:1 Ab4:0.5
    tempo: 100
    metre: 6/8
    key: Eb
    relatives:
    - Waldvogel
    trust: 2.9
  Natur:
    names:
    - Natur
    - Nature
    meaning: Nature at the beginning of all things, as one rising chord. The horns play it in the prelude to Das Rheingold.
    notes: Eb2:2.5 Bb2:0.5 Eb3:2.5 G3:0.5 Bb3:2.5 Eb4:0.5 G4:3
    tempo: 95
    metre: 6/8
    key: Eb
    relatives:
    - Rhein
    - Erda
    trust: 2.2
  Rhein:
    names:
    - Rhein
    - Rhine
    meaning: The flowing Rhine, which is nature set in motion. It is first heard in the prelude to Das Rheingold.
    notes: Eb4:1.25 F4:0.25 G4:1.25 Ab4:0.25 Bb4:1.25 Eb5:0.25 G5:1.5
    tempo: 85
    metre: 6/8
    key: Eb
    relatives:
    - Erda
    trust: 1.1
    forms:
    - tempo: 130
      trust: 0.8
  Erda:
    names:
    - Erda
    meaning: Erda, the earth goddess who knows what was and will be; it is the Rhine's motif, slow and in the minor. It is first heard in full when she rises to warn Wotan in the last scene of Das Rheingold.
    notes: C#3:1.5 D#3:0.5 E3:1.5 F#3:0.5 G#3:1.5 C#4:0.5 E4:2
    tempo: 52
    metre: 4/4
    key: C#m
    trust: 2.6
    forms:
    - tempo: 100
      trust: 1.8
  Goetterdaemmerung:
    names:
    - Götterdämmerung
    - Twilight of the gods
    meaning: The end of the gods; it is Erda's motif turned downwards. It is first heard when she foretells their dark day in the last scene of Das Rheingold.
    notes: A5:1.5 G#5:0.5 F#5:1.5 E5:0.5 D5:1.5 A4:0.5 F#4:1.5
    tempo: 55
    metre: 4/4
    key: D
    trust: -0.0
    forms:
    - chords: F#3
      remark: Over its held bass.
      trust: 0.3
    - tempo: 100
      trust: -1.8
  Entsagung:
    names:
    - Entsagung
    - Renunciation of love
    meaning: Giving up love, which is the price of the ring. Woglinde first sings it in the opening scene of Das Rheingold.
    notes: G4:1 G4:0.5 G4:0.5 Eb5:1.5 D5:0.5 C5:1 r:0.5 G4:0.5 Ab4:2
    tempo: 58
    metre: 4/4
    upbeat: 2
    key: Cm
    trust: 0.9
  Tarnhelm:
    names:
    - Tarnhelm
    meaning: The magic helmet that hides its wearer or changes his shape. It is first heard on muted horns in the third scene of Das Rheingold, when Mime has forged it.
    notes: Eb4:3 E4:1 Eb4:3 E4:1 Eb4:2 E4:1.5 F#4:0.5 F#4:2
    chords: Ab3+B3 E3+G3+B3 Ab3+B3 E3+G3+B3 Ab3+B3 E3+G3+B3 B2+F#3+B3 B2+F#3+B3
    tempo: 70
    metre: 2/4
    trust: 2.4
    forms:
    - notes: Eb4:3 E4:1 Eb4:3 E4:1
      chords: Ab3+B3 E3+G3+B3 Ab3+B3 E3+G3+B3
      remark: Its two chords alone.
      trust: 1.6
  Loge:
    names:
    - Loge
    meaning: Loge, the restless god of fire and cunning. It is first heard in the second scene of Das Rheingold, when he arrives at last.
    notes: F#4:1.25 C#5:0.25 C5:0.25 F4:0.25 E4:0.25 B4:0.25 Bb4:0.25 Eb4:0.25 D4:0.25 A4:0.25 Ab4:0.25 Db4:0.25 C4:0.25
    tempo: 110
    metre: 2/4
    remark: One of several figures.
    trust: 4.0
  Aepfel:
    names:
    - Goldene Äpfel
    - Golden apples
    meaning: Freia's golden apples, which keep the gods young. Fafner first sings of them in the second scene of Das Rheingold.
    notes: F#4:1.5 E4:0.5 D4:1 A3:0.5 r:0.5 F#3:0.5 A3:1/6 D4:1/3 E4:1/3 D4:1/3 E4:1/3 F#4:0.75 A4:0.25 A4:0.5
    tempo: 87
    metre: 4/4
    key: D
    trust: 3.1
  Donner:
    names:
    - Donner
    - Donner's call
    meaning: Donner, the god of thunder, and the storm. He first sings it near the end of Das Rheingold, as he gathers the mists.
    notes: F3:0.25 Bb3:3 r:0.75 F3:0.25 D4:1.5 F3:0.25 Bb3:2
    tempo: 85
    metre: 4/4
    upbeat: 0.25
    key: Bb
    trust: 0.4
  Hunding:
    names:
    - Hunding
    meaning: Hunding, Sieglinde's grim husband and Siegmund's enemy. It is first heard on the tubas in the first act of Die Walküre, as he comes home.
    notes: C4:1 C4:1 r:0.75 C4:1/8 C4:1/8 C4:1/3 Ab3:1/3 F4:1/3 D4:0.75 D4:0.25 D4:1
    tempo: 72
    metre: 4/4
    key: Cm
    trust: -0.5
  Sieglinde:
    names:
    - Sieglinde
    - Sieglinde (pity)
    meaning: Sieglinde, and her pity for the stranger. It is first heard in the first act of Die Walküre, when she finds Siegmund by the hearth.
    notes: Bb3:0.5 E4:0.5 G4:0.5 Bb4:0.75 A4:0.25 G4:1
    tempo: 58
    metre: 3/4
    upbeat: 1.5
    key: Dm
    trust: -0.2
    forms:
    - chords: G3 C#4 E4 G4 F4 E4
      remark: In thirds.
      trust: 0.3
  Waelsungenleid:
    names:
    - Wälsungenleid
    - Volsungs' woe
    meaning: The misfortune that follows the Volsungs, and their sympathy for each other. It is first heard in the first act of Die Walküre, when Sieglinde bids Siegmund stay.
    notes: C3:2 B2:0.75 C3:0.25 A3:2 F3:1 D3:3
    tempo: 55
    metre: 3/4
    key: Am
    trust: 1.7
    forms:
    - notes: C3:2 B2:0.75 C3:0.25 Ab3:2 F3:1 D3:3
      key: Cm
      remark: With a minor sixth.
      trust: 1.4
  Waelsungen:
    names:
    - Wälsungen
    - Volsungs (the race)
    meaning: The Volsungs, Wotan's noble and doomed mortal children. It is first heard in the first act of Die Walküre, as Siegmund ends his story.
    notes: C4:2 G3:0.75 G3:0.25 C4:0.75 D4:0.25 Eb4:1.5 D4:0.5 G4:4/3 F#4:1/3 G4:1/3 Bb4:0.75 C5:0.25 Bb4:2 Ab4:1
    tempo: 48
    metre: 3/4
    key: Cm
    trust: 3.8
    forms:
    - notes: C4:3 G3:0.75 G3:0.25 C4:0.75 D4:0.25 Eb4:2.5 D4:0.5 G4:7/3 F#4:1/3 G4:1/3 Bb4:0.75 C5:0.25 Bb4:3 Ab4:1
      metre: 4/4
      tempo: 45
      remark: Stretched, as in the Funeral March.
      trust: 3.3
    - notes: C4:2 G3:0.75 G3:0.25 C4:0.75 D4:0.25 Eb4:1.5 D4:0.5 G4:1
      remark: Its opening.
      trust: 1.3
  Todesverkuendigung:
    names:
    - Todesverkündigung
    - Annunciation of death
    meaning: A hero's call to death, and his questions about what awaits him. It is first heard in the second act of Die Walküre, when Brünnhilde comes for Siegmund.
    notes: F#4:1.5 G#4:0.5 A4:3 G#4:1 B4:3 A#4:1 C#5:4
    chords: F#3+A3+C#4 D3+F#3+C4 C#3+F#3+A3+C#4 B2+F#3+D4 G#2+D4+F#4 G2+C#3+G3+B3+E#4 F#2+A#3+E4
    tempo: 58
    metre: 4/4
    upbeat: 2
    key: F#m
    holds:
    - Schicksal
    trust: 2.9
    forms:
    - notes: C#4:2 F#4:1.5 G#4:0.5 A4:3 G#4:1 B4:3 A#4:1 C#5:4
      upbeat: 0
      tempo: 70
      remark: With its upbeat.
      trust: 3.1
  Erloesung:
    names:
    - Erlösung
    - Redemption
    meaning: Brünnhilde's greatness, and the love that outlasts the gods. Sieglinde first sings it in the last act of Die Walküre, and it returns to end the whole cycle.
    notes: D5:1.5 G5:2.5 F#5:0.25 G5:0.25 A5:2 G5:0.75 F#5:0.25 G5:3 A4:1
    tempo: 95
    metre: 6/8
    upbeat: 1.5
    key: G
    trust: 1.8
    forms:
    - notes: D5:1.5 G5:2.5 F#5:0.25 G5:0.25 A5:2.5 G5:0.25 F#5:0.25 G5:3 A4:1
      tempo: 75
      trust: 1.7
    - notes: G5:2.5 F#5:0.25 G5:0.25 A5:2.5 G5:0.25 F#5:0.25 G5:3
      upbeat: 0
      tempo: 80
      remark: Without its first and last note.
      trust: 1.1
  Schlaf:
    names:
    - Schlaf
    - Magic sleep
    meaning: The magic sleep into which Wotan kisses Brünnhilde. It is first heard in the last act of Die Walküre, when he names her punishment.
    notes: C5:2 B4:2 Bb4:3 A4:1 G#4:2 G4:2 F#4:3 F4:1
    chords: Ab2+Eb3+Ab3+Eb4+Ab4 B2+F#3+Eb4+F#4 D3+F3+Bb3+D4+F4 D3+F#3+C4+F#4 E2+E3+B3+E4 G2+B3+Eb4 Bb2+A3+Eb4 B2+Ab3+D4
    tempo: 48
    metre: 4/4
    remark: The falling chords.
    trust: 4.0
    forms:
    - notes: C5:2 B4:2 Bb4:3 A4:1
      chords: Ab2+Eb3+Ab3+Eb4+Ab4 B2+F#3+Eb4+F#4 D3+F3+Bb3+D4+F4 D3+F#3+C4+F#4
      remark: Its first half.
      trust: 3.7
  Waldvogel:
    names:
    - Waldvogel
    - Woodbird
    meaning: The woodbird, whose song warns Siegfried and leads him to Brünnhilde. It is first heard in the second act of Siegfried, in the murmuring forest.
    notes: F#5:1.5 E5:0.5 C#5:0.75 B4:0.25 A4:0.5 F#4:0.5 A4:0.5 C#5:0.5 A4:0.5 C#5:0.5 E5:1
    tempo: 130
    metre: 9/8
    key: E
    trust: 1.6
    forms:
    - notes: F#5:1.5 E5:0.5 C#5:0.75 B4:0.25 A4:0.5 F#4:0.5 A4:0.5
      tempo: 140
      remark: Its first bar.
      trust: 0.3
  Bruennhilde:
    names:
    - Brünnhilde
    - Brünnhilde (as woman)
    meaning: Brünnhilde as a mortal woman in love. It is first heard on the clarinet in the prologue of Götterdämmerung, as day breaks.
    notes: Eb4:1.5 D4:1/8 Eb4:1/8 F4:1/8 Eb4:1/8 C5:1.5 G4:0.5 Bb4:1 C4:2
    tempo: 72
    metre: 4/4
    key: Eb
    trust: 1.5
    forms:
    - notes: Eb4:1.5 D4:1/8 Eb4:1/8 F4:1/8 Eb4:1/8 C5:1.5 G4:0.5 Bb4:1
      tempo: 100
      remark: Without the last leap.
      trust: 0.8
  Heldentum:
    names:
    - Heldentum
    - Siegfried as hero
    meaning: Siegfried as a grown hero; it is his horn call made broad and solemn. It is first heard in the prologue of Götterdämmerung, at dawn.
    notes: Eb4:0.25 Bb4:1.5 G4:0.25 Eb4:4/3 F4:1/3 G4:1/3 Ab4:0.25 G4:0.25 F4:1
    tempo: 60
    key: Eb
    trust: 0.3
    forms:
    - tempo: 42
      remark: As in the Funeral March.
      trust: 0.4
    - tempo: 95
      remark: As in the Rhine Journey.
      trust: 0.2
  Hagen:
    names:
    - Hagen
    meaning: Hagen, Alberich's son, who plots Siegfried's death to gain the ring. It is first heard in the first act of Götterdämmerung, and darkens his watch before the hall.
    notes: B2:1 F2:4/3 Eb3:0.5 B2:1/6 Ab2:1/3 Bb2:1/3 B2:1/3
    tempo: 52
    metre: 4/4
    remark: The motif is the falling tritone. That is too short to seek, so this is the bass of Hagen's watch.
    trust: 2.0
    forms:
    - chords: Ab3+Cb4+Eb4
      remark: Under its chord.
      trust: 2.1
  Trauer:
    names:
    - Trauer
    - Funeral (Siegfried's death)
    meaning: Siegfried's death, in heavy blows of the whole orchestra. It is first heard in the last act of Götterdämmerung, where it carries the Funeral March.
    notes: C4:0.25 C4:0.25 r:1.25 C4:0.25 C4:0.5 r:0.5 C3:1/9 D3:1/9 Eb3:1/9 F3:1/9 F#3:1/9 G3:1/9 Bb3:1/9 Ab3:1/9 G3:1/9 C4:0.25 C4:0.25
    chords: C2+C3+Eb3+G3 C2+C3+Eb3+G3 C2+C3+Eb3+G3 C2+C3+Eb3+G3 C2 D2 Eb2 F2 F#2 G2 Bb2 Ab2 G2 C2+C3+Eb3+G3 C2+C3+Eb3+G3
    tempo: 42
    metre: 4/4
    key: Cm
    trust: 0.3
    forms:
    - chords: none
      trust: -0.5
