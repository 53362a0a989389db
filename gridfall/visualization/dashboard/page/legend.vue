<template>
  <ul class="gf-legend" aria-label="Legend">
    <li v-for="item in items" :key="item.name">
      <svg viewBox="-16 -10 32 20" aria-hidden="true">
        <path v-for="[look, d] in item.shapes" :key="look" :class="look" :d="d" />
      </svg>
      <span>{{ item.name }}</span>
    </li>
  </ul>
</template>

<script>
import { arrow, circle, outageLook, pie, sign, triangle } from "./shapes.js";

const stroke = (look) => [`gf-line ${look}`, "M-13 0H13"];
const loaded = (name, look, size) => ({ name, shapes: [stroke(look), [`gf-arrow ${look}`, arrow(0, 0, 1, 0, size)]] });
const out = (name, look) => ({
  name,
  shapes: [[`gf-line ${look}`, "M-16 0H16"], [`gf-badge ${look}`, circle(0, 0, 8)], [`gf-sign ${look}`, sign(look, 0, 0, 8)]],
});

export default {
  props: ["reasons"], // those on the map now, joined by line feeds
  computed: {
    items() {
      const others = this.reasons.split("\n").filter((reason) => reason && outageLook(reason) === "other");
      return [
        loaded("Below 50%", "light", 5),
        loaded("50–80%", "medium", 6),
        loaded("Above 80%", "heavy", 7),
        loaded("Alarm", "over", 9),
        out("Failed", "failed"),
        out("Tripped", "tripped"),
        ...others.map((reason) => out(reason[0].toUpperCase() + reason.slice(1), "other")),
        { name: "Generation in use", shapes: [["gf-plant", circle(0, 0, 8)], ["gf-output", pie(0, 0, 8, 0.7)]] },
        { name: "Load", shapes: [["gf-bus", "M-5-5h10v10h-10z"]] },
        { name: "Unserved", shapes: [["gf-unserved", triangle(0, -1, 9)]] },
        { name: "Island", shapes: [["gf-island", "M-6-7H6a7 7 0 0 1 0 14H-6a7 7 0 0 1 0-14"]] },
      ];
    },
  },
};
</script>

<style>
.gf-legend { --u: 1px; display: flex; flex: 1; flex-wrap: wrap; gap: 0 0.8em; margin: 0; padding: 0; font-size: 0.82em; color: var(--muted); list-style: none; }
.gf-legend li { display: flex; align-items: center; gap: 0.2em; }
.gf-legend svg { width: 2.1em; height: 1.35em; }
</style>
