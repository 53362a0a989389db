<!-- Power and the highest loading. The curves are drawn once, and uncovered as time passes. -->
<template>
  <div class="gf-charts">
    <figure v-for="chart in charts" :key="chart.title" class="gf-panel" :aria-label="chart.title">
      <figcaption class="gf-row">
        <h2>{{ chart.title }}</h2>
        <span v-for="curve in chart.curves.filter((one) => one.name)" :key="curve.name">
          <svg viewBox="0 0 24 8"><path :class="curve.look" d="M0 4h24" /></svg>{{ curve.name }}
        </span>
      </figcaption>
      <div class="gf-plot">
        <template v-for="tick in chart.ticks" :key="tick.text">
          <i :style="{ top: tick.at }" /><span class="y" :style="{ top: tick.at }">{{ tick.text }}</span>
        </template>
        <span v-for="tick in times" :key="tick.at" class="x" :style="{ left: tick.at }">{{ tick.text }}</span>
        <svg viewBox="0 0 100 100" preserveAspectRatio="none">
          <path v-for="(curve, index) in chart.curves" :key="index" :class="curve.look" :d="curve.path(frames)" />
        </svg>
        <b :style="{ left: `${x(time)}%` }" />
      </div>
    </figure>
  </div>
</template>

<script>
import { clock } from "./shared.js";

function roundTicks(low, high, steps) {
  const step = steps.find((size) => (high - low) / size <= 3.2) ?? high - low;
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(Math.ceil(high / step - 1e-9) - first, 1);
  return Array.from({ length: count + 1 }, (_, index) => (first + index) * step);
}
const HIGHEST_PERCENT = 200; // the spikes within an instant would flatten all else
const DECIMAL = [-3, -2, -1, 0, 1, 2, 3, 4, 5, 6].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power));
const MINUTES = [0.1, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 360, 720, 1440, 2880, 10080, 43200, 86400];

export default {
  props: ["histories", "frames", "time", "year"],
  computed: {
    span() {
      const times = this.histories.map((history) => history.time_h);
      return [times[0][0], Math.max(...times.map((list) => list.at(-1)))];
    },
    times() {
      const [start, end] = this.span.map((hours) => hours * 60);
      const step = MINUTES.find((size) => (end - start) / size <= (this.year ? 4 : 6)) ?? 172800;
      const ticks = [];
      for (let minute = Math.ceil(start / step) * step; minute <= end + 1e-6; minute += step) {
        const text = this.year ? clock(minute / 60, true).reverse().join(", ") : `${+minute.toFixed(1)} min`;
        ticks.push({ at: `${this.x(minute / 60)}%`, text });
      }
      return ticks;
    },
    charts() {
      const both = this.histories.length > 1;
      const each = (make) => this.histories.flatMap((history, pane) =>
        make(history, both ? ` ${"AB"[pane]}` : "", pane ? "second" : "first").map((curve) => ({ ...curve, pane })));
      const power = each((history, letter, look) => [
        { name: look === "first" && "Demand", look: "demand", values: history.demand_mw },
        { name: `Served${letter}`, look, values: history.demand_mw.map((mw, i) => mw - history.unserved_mw[i]) },
      ]);
      const loading = each((history, letter, look) => [
        { name: look === "first" && "Alarm level", look: "limit", values: history.time_h.map(() => 100 * history.alarm_level) },
        { name: letter, look, values: history.highest_loading.map((share) => 100 * share) },
      ]);
      return [this.chart("Load (MW)", power), this.chart("Highest loading (%)", loading, HIGHEST_PERCENT)];
    },
  },
  methods: {
    x(time) {
      return (100 * (time - this.span[0])) / (this.span[1] - this.span[0] || 1);
    },
    chart(title, curves, ceiling = Infinity) {
      const [least, most] = [Math.min, Math.max].map((pick) => pick(...curves.map((curve) => pick(...curve.values))));
      const [low, high] = [least, most].map((value) => Math.min(value, ceiling));
      const ticks = roundTicks(Math.min(low, 0.95 * high), high || 1, DECIMAL);
      const y = (value) => 100 - (100 * (Math.min(value, ceiling) - ticks[0])) / (ticks.at(-1) - ticks[0]);
      const drawn = ({ values, pane, ...curve }) => {
        const times = this.histories[pane].time_h;
        const steps = values.map((value, i) =>
          value === values[i - 1] ? "" : `H${this.x(times[i]).toFixed(2)}V${y(value).toFixed(1)}`);
        const path = (frames) => `M0 ${y(values[0])}${steps.slice(0, frames[pane] + 1).join("")}H${this.x(this.time)}`;
        return { ...curve, path };
      };
      return {
        title,
        curves: curves.map(drawn),
        ticks: ticks.map((value) => ({ at: `${y(value)}%`, text: value.toLocaleString("en") + (value === ceiling && most > value ? "+" : "") })),
      };
    },
  },
};
</script>

<style>
.gf-charts { display: grid; flex: none; grid-template-columns: 1fr 1fr; gap: 0.5em; height: 8.2em; }
.gf-charts figure { margin: 0; contain: strict; }
.gf-charts figcaption { gap: 1em; padding: 0.4em 0.8em; white-space: nowrap; }
.gf-charts figcaption h2 { flex: 1; }
.gf-charts span { font-size: 0.8em; color: var(--muted); white-space: nowrap; }
.gf-charts figcaption svg { width: 1.7em; height: 0.7em; margin-right: 0.3em; }
.gf-plot { position: absolute; inset: 2.2em 2.6em 1.6em 3.8em; }
.gf-plot > * { position: absolute; }
.gf-plot svg { width: 100%; height: 100%; overflow: visible; }
.gf-plot i { width: 100%; border-top: 1px solid var(--edge); }
.gf-plot b { height: 100%; border-left: 1px solid var(--muted); }
.gf-plot .y { right: calc(100% + 0.5em); translate: 0 -50%; }
.gf-plot .x { top: calc(100% + 0.35em); translate: -50% 0; }
.gf-charts path { fill: none; stroke-width: 0.17em; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
.gf-charts .first { stroke: var(--accent); }
.gf-charts .second { stroke: var(--lost); stroke-dasharray: 3 2; }
.gf-charts :is(.demand, .limit) { stroke: var(--muted); stroke-width: 0.1em; stroke-dasharray: 8 5; }
.gf-charts .limit { stroke: var(--alarm); }
</style>
