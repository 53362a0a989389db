<template>
  <div class="gf gf-theme gf-room" :class="view?.mode" :aria-busy="busy > 0">
    <template v-if="view">
      <div class="gf-toolbar">
        <gf-field class="case" label="Case" :value="view.grid.name" :choices="view.cases" :send="(name) => setUp('choose_case', { name })" />
        <label class="gf-field menu">
          <span>Scenario</span>
          <select aria-label="Scenario" :value="view.entry" @change="restart('choose', { entry: $event.target.value })">
            <option value="outages">A disturbance of your own</option>
            <option value="year">A year of random failures</option>
            <optgroup v-for="(entries, group) in menu" :key="group" :label="group">
              <option v-for="entry in entries" :key="entry.index" :value="String(entry.index)">{{ entry.title }}</option>
            </optgroup>
          </select>
        </label>
        <gf-field v-for="(label, name) in scenarioFields" :key="name" :label="label" :class="{ outages: 'wide', start_h: '' }[name] ?? 'narrow'"
          :value="view.scenario[name]" :send="(value) => setUp('set_scenario', { name, value })" />
        <gf-settings v-if="!comparing" :view="view" :pane="0" />
        <div class="gf-choice modes">
          <button v-for="(label, mode) in MODES" :key="mode" :aria-pressed="mode === view.mode" @click="restart('choose_mode', { mode })">{{ label }}</button>
        </div>
      </div>

      <main>
        <div class="gf-panes">
          <section v-for="(pane, index) in panes" :key="index" class="gf-panel gf-pane" :aria-label="`Grid ${'AB'[index]}`">
            <div v-if="comparing" class="gf-row own"><h3>{{ "AB"[index] }}</h3><gf-settings :view="view" :pane="index" /></div>
            <gf-readings :history="pane.history" :frame="pane.frame" :time="time" :year="year" :brief="comparing" />
            <div class="gf-row gf-spread gf-headline" :class="pane.headline.tone">
              <p role="status" :title="pane.headline.text">{{ pane.headline.text }}</p>
              <div v-if="index === panes.length - 1" class="gf-choice">
                <button class="gf-small" aria-label="Zoom in" @click="zoom(1.6)">+</button>
                <button class="gf-small" aria-label="Zoom out" @click="zoom(1 / 1.6)">−</button>
                <button class="gf-small" @click="camera = WHOLE">Fit</button>
              </div>
            </div>
            <div class="gf-chart-table" :data-frame="pane.frame">
              <gf-map :grid="grid" :frame="drawn[index]" :camera="camera" :planned="planned" :news="pane.news"
                :picked="picked?.pane === index ? picked : null" @camera="camera = Object.freeze($event)" @pick="pick(index, $event)" />
              <gf-details v-if="picked?.pane === index" :style="{ [pickedIsEast ? 'left' : 'right']: '0.5em' }" :take="view.take"
                :picked="picked" :frame="pane.frame" :ready="ready && !year" @close="picked = null" @switch="switchOver" />
            </div>
          </section>
          <div class="gf-row gf-key">
            <gf-legend :reasons="reasons" />
            <button class="gf-small" @click="saveMap">Map as SVG</button>
          </div>
        </div>
        <gf-transport :playing="playing" :ended="ended" :speed="speed" :position="position" :length="length"
          @play="play" @pause="pause" @step="step" @speed="speed = $event" @seek="pause(), seek($event)"
          @next="restart('next_disturbance', { time_h: time })" @reset="restart('reset', {})" />
        <gf-charts :histories="histories" :frames="now.frames" :time="time" :year="year" />
      </main>

      <div class="gf-side">
        <gf-lesson v-if="(ended && !playing) || (view.lesson && (ready || !seated))" :view="view" :ended="ended" />
        <gf-seat v-if="seated" :view="view" :frames="now.frames" :time="time" :ready="ready && !year" :ended="ended"
          :bus="picked?.kind === 'bus' ? picked.index : null" @order="act('give_order', { plan: $event, time_h: time })" />
        <gf-race v-for="(pane, index) in (seated && ready) || (ended && (seated || comparing)) ? [] : panes" :key="index" class="gf-panel"
          :letter="comparing ? 'AB'[index] : ''" :grid="grid" :frame="drawn[index]" :frame-time="pane.history.time_h[pane.frame]"
          :time="time" :seated="seated" @pick="pick(index, $event)" />
        <section class="gf-panel gf-card gf-events">
          <div class="gf-row">
            <h2>Events</h2>
            <div v-if="comparing" class="gf-choice">
              <button v-for="index in [0, 1]" :key="index" class="gf-small" :aria-pressed="index === logged" @click="chosenLog = index">{{ "AB"[index] }}</button>
            </div>
            <button class="gf-small" @click="saveLog">Log as CSV</button>
          </div>
          <gf-event-log :log="panes[logged].history.log" :count="panes[logged].events" :year="year" @pick="pick(logged, $event)" />
        </section>
      </div>
    </template>

    <div v-if="busy" class="gf-panel gf-row gf-waiting" role="status">
      <i /><span>The model is running.<template v-if="!view"> On its first start it compiles its solver, which takes about half a minute.</template></span>
    </div>
    <div v-if="notice" class="gf-panel gf-row gf-notice" role="alert">
      {{ notice }} <button class="gf-small" @click="notice = ''">OK</button>
    </div>
  </div>
</template>

<script>
import { zoomed } from "./drawing.js";
import { player } from "./player.js";
import { download, mapAsSvg, toneOf } from "./shared.js";

const WHOLE = Object.freeze({ zoom: 1, x: 0, y: 0 });
const NOTHING = Object.freeze([]);
// Of the events that come together, the headline tells the weightiest.
const WEIGHTS = { split: 6, trip: 5, failure: 4, operator: 3, loss: 2, relief: 2, warning: 1, minor: 0 };

export default {
  mixins: [player],
  data: () => ({
    MODES: { watch: "Watch", compare: "Compare", seat: "Operator's seat" },
    WHOLE, grid: null, camera: WHOLE, picked: null, chosenLog: 1, busy: 0, notice: "",
  }),
  provide() {
    return { ask: this.ask, setUp: this.setUp, field: this.$options.components["gf-field"] };
  },
  computed: {
    comparing() {
      return this.view.mode === "compare";
    },
    seated() {
      return this.view.mode === "seat";
    },
    year() {
      return this.view.scenario.year;
    },
    ready() {
      return this.beat === 0;
    },
    logged() {
      return this.comparing ? this.chosenLog : 0;
    },
    planned() {
      return this.ready ? this.view.scenario.planned : NOTHING;
    },
    scenarioFields() {
      return { ...(this.year ? { year: "Year", start_h: "From hour" } : { outages: "Outages" }), hours: "Hours", seed: "Seed" };
    },
    menu() {
      const groups = {};
      this.view.menu.forEach((entry, index) => (groups[entry.group] ??= []).push({ ...entry, index }));
      return groups;
    },
    histories() {
      return this.view.panes.slice(0, this.comparing ? 2 : 1).map((pane) => pane.history);
    },
    panes() {
      return this.histories.map((history, index) => {
        const frame = this.now.frames[index];
        const events = history.events[frame];
        const first = history.events.findLast((count, at) => at < frame && count < events) ?? 0;
        const latest = history.log.slice(first, events).map((event, at) => ({ ...event, key: first + at, tone: toneOf(event.kind) }));
        const weightiest = Math.max(...latest.map((event) => WEIGHTS[event.tone]));
        const told = latest.filter((event) => WEIGHTS[event.tone] === weightiest).slice(0, 2);
        return {
          history, frame, events,
          news: latest.filter((event) => event.at && WEIGHTS[event.tone] > 1).slice(0, 6),
          headline: { tone: told[0]?.tone, text: told.map((event) => event.text).join(" ") || this.invitation },
        };
      });
    },
    invitation() {
      const { outages } = this.view.scenario;
      if (this.year) return `Year ${this.year} runs with random failures. Next disturbance goes to its next alarm.`;
      return outages ? `The grid is intact. Press Play to lose ${outages}.` : "The grid is intact. Click a line or a generator to fail it.";
    },
    reasons() {
      return [...new Set(this.drawn.flatMap((frame) => Object.values(frame.out)))].sort().join("\n");
    },
    pickedIsEast() {
      const { kind, index } = this.picked;
      const east = this.grid.places.reduce((most, [x]) => Math.max(most, x), 0);
      return this.grid.places[kind === "line" ? this.grid.ends[index][0] : index][0] > east / 2 + this.camera.x;
    },
  },
  watch: {
    view: {
      flush: "sync",
      handler({ grid }) {
        if (grid.key !== this.grid?.key) [this.camera, this.picked] = [WHOLE, null];
        this.grid = Object.freeze(grid);
      },
    },
  },
  created() {
    this.waiting = new Map();
    this.restart("start", {});
  },
  methods: {
    /** Call a method of `Room` in room.py. */
    ask(name, given) {
      const id = Math.random();
      this.request({ id, name, arguments: JSON.parse(JSON.stringify(given)) });
      return new Promise((resolve, reject) => this.waiting.set(id, { resolve, reject }));
    },
    jupyter_answer({ id, result, error }) {
      const waiter = this.waiting.get(id);
      this.waiting.delete(id);
      if (error) waiter?.reject(new Error(error));
      else waiter?.resolve(result);
    },
    async record(name, given) {
      this.busy++;
      try {
        const view = Object.freeze(await this.ask(name, given));
        this.notice = view.notice;
        await this.load(view);
      } finally {
        this.busy--;
      }
    },
    /** From a field, which shows a refusal itself. */
    setUp(name, given) {
      this.pause();
      return this.record(name, given);
    },
    restart(name, given) {
      this.pause();
      return this.act(name, given);
    },
    act(name, given) {
      return this.record(name, given).catch((refusal) => {
        this.pause();
        this.notice = refusal.message;
      });
    },
    switchOver(name, fail) {
      return this.act("switch", { name, fail, time_h: this.time, ready: this.ready });
    },
    pick(pane, at) {
      this.picked = at && Object.freeze({ pane, ...at });
    },
    zoom(factor) {
      this.camera = Object.freeze(zoomed(this.camera, factor));
    },
    async saveLog() {
      const text = await this.ask("log_as_csv", { pane: this.logged, events: this.panes[this.logged].events });
      download(`${this.grid.name}-events.csv`, "text/csv", `\ufeff${text}`); // the mark tells spreadsheets that it is UTF-8
    },
    saveMap() {
      const map = this.$el.querySelectorAll(".gf-map")[this.logged];
      download(`${this.grid.name}-map.svg`, "image/svg+xml", mapAsSvg(map, this.$el.querySelector(".gf-legend")));
    },
  },
};
</script>

<style>
.gf-room { position: relative; display: grid; grid-template: auto minmax(0, 1fr) / minmax(0, 1fr) 26em; gap: 0.5em; min-width: 76em; height: 100%; min-height: 42em; padding: 0.3em 0.6em 0.6em; }
.gf-room.compare { grid-template-columns: minmax(0, 1fr) 23em; }
.gf-toolbar { display: flex; flex-wrap: wrap; grid-column: 1 / -1; align-items: end; gap: 0.2em 0.5em; }
.gf-toolbar .case { flex: 1 1 6em; max-width: 13em; }
.gf-toolbar .menu { flex: 20 1 12em; max-width: 19.5em; }
.gf-toolbar .narrow { width: 3.9em; }
.gf-toolbar .wide { width: 8em; }
.gf-toolbar .gf-settings { margin-left: 0.6em; }
.gf-toolbar .modes { margin-left: auto; }
.gf-room main, .gf-side { display: flex; flex-direction: column; gap: 0.5em; min-height: 0; }
.gf-panes { display: grid; flex: 1; grid-template: minmax(0, 1fr) auto / minmax(0, 1fr); gap: 0.3em 0.5em; min-height: 0; }
.compare .gf-panes { grid-template-columns: repeat(2, minmax(0, 1fr)); }
.gf-key { grid-column: 1 / -1; }
.gf-pane { display: flex; flex-direction: column; }
.gf-pane .own { padding: 0.2em 0.8em 0.4em; border-bottom: 1px solid var(--edge); }
.gf-pane .own > h3 { width: 0.9em; font-size: 2em; }
.gf-chart-table { position: relative; flex: 1; margin-bottom: 0.3em; }
.gf-headline { flex: none; height: 2.3em; padding: 0 0.4em 0 0.55em; font-weight: 500; background: var(--inset); border-left: 0.25em solid var(--tone, var(--accent)); }
.gf-headline p { display: -webkit-box; overflow: hidden; font-size: 1.25em; -webkit-box-orient: vertical; -webkit-line-clamp: 1; }
.compare .gf-headline { height: 2.9em; }
.compare .gf-headline p { font-size: 1em; -webkit-line-clamp: 2; }
.gf-side .gf-races { flex: 0 1 16.3em; min-height: 5.4em; }
.compare .gf-side .gf-races { flex: none; height: 7em; }
.seat .gf-side .gf-races { flex: none; order: -1; height: 8.8em; }
.gf-events { flex: 1 0 7em; }
.gf-events h2 { flex: 1; }
:is(.gf-log, .gf-pane) > .failure { --tone: var(--ink); }
:is(.gf-log, .gf-pane) > .trip { --tone: var(--alarm); font-weight: 500; }
:is(.gf-log, .gf-pane) > .warning { --tone: var(--heavy); }
:is(.gf-log, .gf-pane) > .split { --tone: var(--island); font-weight: 500; }
:is(.gf-log, .gf-pane) > .loss { --tone: var(--lost); font-weight: 500; }
:is(.gf-log, .gf-pane) > .operator { --tone: var(--accent); }
:is(.gf-log, .gf-pane) > .relief { --tone: var(--power); }
.gf-panel:is(.gf-waiting, .gf-notice) { position: absolute; top: 40%; left: 50%; z-index: 6; max-width: 34em; padding: 0.8em 1.1em; font-size: 1.15em; translate: -50% 0; box-shadow: 0 0.3em 1.5em #0005; }
.gf-panel.gf-notice { top: 3.4em; border: 2px solid var(--heavy); }
.gf-waiting { gap: 0.8em; pointer-events: none; animation: gf-appear 0.2s 0.5s backwards; }
.gf-waiting i { flex: none; width: 1.6em; height: 1.6em; border: 0.2em solid var(--edge); border-top-color: var(--accent); border-radius: 50%; animation: gf-spin 1s linear infinite; }
@keyframes gf-appear { from { opacity: 0; } }
@keyframes gf-spin { to { rotate: 360deg; } }
</style>
