<!-- The data of the line or bus that was clicked, with buttons to fail and repair. -->
<template>
  <aside v-if="data" class="gf-panel gf-card gf-scroll gf-details" aria-label="Details">
    <div class="gf-row gf-spread">
      <h3>{{ data.title }}</h3>
      <button class="gf-small" aria-label="Close" @click="$emit('close')">✕</button>
    </div>
    <div class="facts">
      <template v-for="[name, value] in data.facts" :key="name"><span class="gf-muted">{{ name }}</span><span>{{ value }}</span></template>
    </div>
    <div v-for="(part, index) in parts" :key="index" class="gf-row gf-spread">
      <span>{{ part.title }} <span class="gf-muted">{{ part.text }}</span></span>
      <button v-if="part.switch.name" class="gf-small" @click="$emit('switch', part.switch.name, !isOut(part.switch))">
        {{ !isOut(part.switch) ? "Fail" : ready ? "Do not fail" : "Repair" }}
      </button>
    </div>
  </aside>
</template>

<script>
import { latestOnly } from "./shared.js";

export default {
  props: ["take", "picked", "frame", "ready"],
  emits: ["close", "switch"],
  inject: ["ask"],
  data: () => ({ data: null }),
  computed: {
    question() {
      return { take: this.take, frame: this.frame, ...this.picked };
    },
    parts() {
      return this.data.switch.name ? [{ switch: this.data.switch }] : this.data.parts;
    },
  },
  created() {
    const refresh = latestOnly(async () => (this.data = (await this.ask("details", this.question)) ?? this.data));
    this.$watch("question", refresh, { immediate: true });
  },
  methods: {
    isOut(button) {
      return this.ready ? button.planned : button.failed;
    },
  },
};
</script>

<style>
.gf-panel.gf-details { position: absolute; top: 0.5em; z-index: 2; width: 20em; max-height: calc(100% - 1em); font-size: 0.92em; overflow-wrap: anywhere; box-shadow: 0 0.2em 1em #0004; }
.gf-details .facts { display: grid; grid-template-columns: auto 1fr; gap: 0.1em 0.8em; margin: 0; }
.gf-details .facts .gf-muted { white-space: nowrap; }
</style>
