// The clock of the control room, as a Vue mixin. It walks through the beats of `view`, and asks
// the server for frames a little before it needs them. So a slow browser is never flooded.

const LINES_KEPT = 2e6, FRAMES_AHEAD = 40;

export const player = {
  data: () => ({ view: null, beat: 0, position: 0, drawn: [], playing: false, speed: 1 }),
  computed: {
    now() {
      return this.view.beats[this.beat];
    },
    length() {
      return this.view.beats.at(-1).at_s;
    },
    ended() {
      return this.beat === this.view.beats.length - 1;
    },
    goesOn() {
      return this.view.scenario.goes_on && !this.view.lesson;
    },
    time() {
      const [now, next] = [this.now, this.view.beats[this.beat + 1]];
      const leaves = now.at_s + now.hold_s;
      if (!next || this.position <= leaves) return now.time_h;
      return now.time_h + ((next.time_h - now.time_h) * (this.position - leaves)) / (next.at_s - leaves);
    },
  },
  beforeUnmount() {
    this.pause();
  },
  methods: {
    /** Change to a new recording, once its first frames are here. */
    async load(view) {
      const store = { view, frames: new Map(), asked: new Map() };
      const beat = view.beat ?? 0;
      const drawn = await this.framesOf(store, beat);
      if (drawn.includes(undefined)) return; // a later recording has taken its place
      this.store = store;
      Object.assign(this, { view, beat, drawn, position: view.beats[beat].at_s });
    },
    framesOf(store, beat) {
      const { mode, beats } = store.view;
      const wanted = beats[beat].frames.slice(0, mode === "compare" ? 2 : 1);
      return Promise.all(wanted.map((frame, pane) => this.frameOf(store, pane, frame)));
    },
    async frameOf(store, pane, first) {
      const key = `${pane}/${first}`;
      if (!store.frames.has(key)) {
        if (!store.asked.has(key)) store.asked.set(key, this.ask("frames", { take: store.view.take, pane, first }));
        const frames = await store.asked.get(key);
        store.asked.delete(key);
        if (store.frames.size * store.view.grid.lines.length > LINES_KEPT) store.frames.clear();
        frames.forEach((frame, offset) => store.frames.set(`${pane}/${first + offset}`, Object.freeze(frame)));
      }
      return store.frames.get(key);
    },
    async prefetch() {
      const { store } = this;
      if (store.fetching) return;
      store.fetching = true;
      const last = Math.min(this.beat + FRAMES_AHEAD, store.view.beats.length - 1);
      for (let beat = this.beat; beat <= last; beat++) await this.framesOf(store, beat);
      store.fetching = false;
    },
    async seek(position) {
      const [store, ticket] = [this.store, (this.ticket = {})];
      const beat = store.view.beats.findLastIndex((one) => one.at_s <= position + 1e-6);
      const drawn = beat === this.beat ? this.drawn : await this.framesOf(store, beat);
      if (ticket !== this.ticket || store !== this.store || drawn.includes(undefined)) return;
      Object.assign(this, { beat, drawn, position });
    },
    async play() {
      if (this.ended && !this.goesOn) await this.seek(0);
      const run = (this.run = {});
      this.playing = true;
      for (let before = performance.now(); ; ) {
        await new Promise(requestAnimationFrame);
        if (run !== this.run) return;
        const now = performance.now();
        // A tab that was hidden goes on where it was, and no event is passed over unseen.
        const wanted = this.position + (Math.min(now - before, 250) / 1000) * this.speed;
        const event = this.view.beats.find((one, index) => index > this.beat && one.hold_s);
        before = now;
        if (!this.ended) {
          await this.seek(Math.min(wanted, event?.at_s ?? this.length));
          this.prefetch();
        } else if (this.goesOn) {
          await this.act("play_on", {});
        } else {
          return this.pause();
        }
      }
    },
    pause() {
      [this.run, this.ticket, this.playing] = [null, null, false];
    },
    step() {
      this.pause();
      return this.seek(this.view.beats.find((one, index) => index > this.beat && one.eventful)?.at_s ?? this.length);
    },
  },
};
