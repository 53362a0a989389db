<!-- The large figures above a map. -->
<template>
  <div class="gf-readings">
    <div v-for="item in items" :key="item.name" :class="item.tone" role="group" :aria-label="item.name">
      <p>{{ item.name }}</p>
      <b>{{ item.value }}<small>{{ " " + item.unit }}</small></b>
    </div>
  </div>
</template>

<script>
import { amount, clock, lostBy } from "./shared.js";

export default {
  props: ["history", "frame", "time", "year", "brief"],
  computed: {
    items() {
      const at = (name) => this.history[name][this.frame];
      const [unserved, loading] = [at("unserved_mw"), at("highest_loading")];
      const lost = lostBy(this.history, this.frame, this.time);
      const [value, unit] = clock(this.time, this.year);
      return [
        { name: "Time", value, unit },
        !this.brief && { name: "Served", value: amount(at("demand_mw") - unserved), unit: "MW" },
        { name: "Unserved", value: amount(unserved), unit: "MW", tone: { lost: unserved } },
        { name: "Energy lost", value: amount(lost), unit: "MWh", tone: { lost } },
        {
          name: "Highest loading", value: Math.round(100 * loading), unit: "%",
          tone: { alarm: loading > this.history.alarm_level + 1e-6 },
        },
        !this.brief && { name: "Islands", value: at("islands"), unit: "", tone: { split: at("islands") > 1 } },
      ].filter(Boolean);
    },
  },
};
</script>

<style>
.gf-readings { display: flex; margin: 0; border-bottom: 1px solid var(--edge); }
.gf-readings > div { flex: 1 1 0; min-width: 0; padding: 0.35em 0 0.25em 0.8em; white-space: nowrap; }
.gf-readings > div + div { border-left: 1px solid var(--edge); }
.gf-readings p { font-size: 0.8em; color: var(--muted); }
.gf-readings b { display: block; font-size: 1.9em; font-weight: 700; line-height: 1.05; }
.gf-readings small { font-size: 0.5em; font-weight: 400; }
.gf-readings .lost b { color: var(--lost); }
.gf-readings .alarm b { color: var(--alarm); }
.gf-readings .split b { color: var(--island); }
</style>
