<!-- The grid. Drag to pan, scroll to zoom, click to pick a line or a bus. -->
<template>
  <div class="gf-map" :class="{ pointing: hovered }" :style="{ '--u': `${scene?.u ?? 1}px` }"
    @pointerdown="press" @pointermove="move" @pointerup="release" @pointercancel="drag = null"
    @pointerleave="hovered = null" @wheel.prevent="wheel">
    <template v-if="scene">
      <svg aria-hidden="true">
        <path v-for="(zone, index) in still.zones" :key="index" class="gf-line" :d="zone.d"
          :style="{ stroke: `var(--zone-${index % 6})`, strokeWidth: zone.pen, fill: zone.closed ? `var(--zone-${index % 6})` : 'none' }" />
      </svg>
      <svg role="img" :aria-label="`Map of ${grid.name}`">
        <path class="gf-line shore" :d="moving.islands" />
        <path class="gf-line land" :d="moving.islands" />
        <path class="gf-line halo" :d="halo" />
        <path v-for="(d, look) in moving.strokes" :key="look" class="gf-line" :class="look" :d="d" />
        <path v-for="(d, look) in moving.arrows" :key="`${look} arrows`" class="gf-arrow" :class="look" :d="d" />
        <path class="gf-bus" :d="still.dots" />
        <path class="gf-plant" :d="still.plants" />
        <path class="gf-output" :d="moving.output" />
        <path class="gf-unserved" :d="urgent.unserved" />
      </svg>
      <svg>
        <text v-for="(zone, index) in still.zones.filter((one) => one.spot)" :key="`zone ${index}`" class="zone"
          :x="zone.spot[0]" :y="zone.spot[1]">{{ zone.text }}</text>
        <text v-for="name in still.names" :key="name.index" :x="name.x" :y="name.y" :font-size="name.size"
          class="name" data-kind="bus" :data-index="name.index">{{ name.text }}</text>
      </svg>
      <svg>
        <template v-for="([disc, sign], look) in urgent.badges" :key="look">
          <path class="gf-badge" :class="look" :d="disc" /><path class="gf-sign" :class="look" :d="sign" />
        </template>
        <g v-for="(tag, index) in urgent.tags" :key="index" class="tag" :class="tag.look" :data-kind="tag.at.kind" :data-index="tag.at.index">
          <path :d="`M${tag.x - tag.halfWidth} ${tag.y - tag.halfHeight}h${2 * tag.halfWidth}v${2 * tag.halfHeight}h${-2 * tag.halfWidth}z`" />
          <text :x="tag.x" :y="tag.y">{{ tag.text }}</text>
        </g>
      </svg>
      <i v-for="ring in rings" :key="ring.key" class="ring" :style="ring.style" />
      <span v-if="hovered" class="tip" :style="tip.style">{{ tip.text }}</span>
    </template>
  </div>
</template>

<script>
import { backdrop, flows, marks, project, zoomed } from "./drawing.js";
import { circle, distanceTo } from "./shapes.js";

export default {
  props: ["grid", "frame", "camera", "planned", "news", "picked"],
  emits: ["pick", "camera"],
  data: () => ({ size: null, drag: null, hovered: null }),
  computed: {
    scene() {
      return this.size && project(this.grid, this.camera, ...this.size);
    },
    still() {
      return backdrop(this.scene);
    },
    moving() {
      return flows(this.scene, this.frame);
    },
    urgent() {
      return marks(this.scene, this.frame, this.planned, this.still.taken);
    },
    halo() {
      const items = [this.picked, this.hovered, ...this.planned].filter(Boolean).map(this.itemAt);
      return items.map((item) => item.d ?? circle(item.x, item.y, item.r)).join("");
    },
    rings() {
      return this.news.map(({ key, at }) => {
        const { x, y } = this.itemAt(at);
        return { key, style: { left: `${x}px`, top: `${y}px` } };
      });
    },
    tip() {
      const { kind, index } = this.hovered;
      const { x, y } = this.itemAt(this.hovered);
      const state = this.frame.out[index] ?? `${Math.abs(this.frame.percent[index])}%`;
      const text = kind === "line" ? `Line ${this.grid.lines[index]}: ${state}` : `Bus ${this.grid.labels[index]}`;
      const below = y < 3 * this.scene.em && { translate: "-50% 70%" };
      return { text, style: { left: `${x}px`, top: `${y}px`, ...below } };
    },
  },
  watch: {
    grid() {
      this.hovered = null;
    },
  },
  mounted() {
    this.observer = new ResizeObserver(() => {
      const { clientWidth: width, clientHeight: height } = this.$el;
      if (width) this.size = [width, height, parseFloat(getComputedStyle(this.$el).fontSize)];
    });
    this.observer.observe(this.$el);
  },
  beforeUnmount() {
    this.observer.disconnect();
  },
  methods: {
    itemAt({ kind, index }) {
      return (kind === "line" ? this.scene.lines : this.scene.buses)[index];
    },
    pointOf(event) {
      const { left, top } = this.$el.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    },
    under(event) {
      const label = event.target.closest("[data-kind]")?.dataset;
      if (label) return { kind: label.kind, index: +label.index };
      const [x, y] = this.pointOf(event);
      let [found, nearest] = [null, 0.6 * this.scene.em];
      const offer = (kind, { index }, distance) => {
        if (distance < nearest) [found, nearest] = [{ kind, index }, distance];
      };
      for (const line of this.scene.seenLines) offer("line", line, distanceTo(line, x, y));
      for (const bus of this.scene.seenBuses) offer("bus", bus, Math.hypot(bus.x - x, bus.y - y) - bus.r - 3);
      return found;
    },
    press(event) {
      if (event.button) return;
      this.drag = { from: this.pointOf(event), camera: this.camera, target: this.under(event), moved: false };
      this.$el.setPointerCapture(event.pointerId);
    },
    move(event) {
      if (!this.drag) {
        const found = this.scene && this.under(event);
        if (found?.kind !== this.hovered?.kind || found?.index !== this.hovered?.index) this.hovered = found;
        return;
      }
      const { from, camera } = this.drag;
      const [dx, dy] = this.pointOf(event).map((at, axis) => at - from[axis]);
      this.drag.moved ||= Math.hypot(dx, dy) > 4;
      const [across, down] = this.scene.scale;
      if (this.drag.moved) this.$emit("camera", { ...camera, x: camera.x - dx / across, y: camera.y - dy / down });
    },
    release() {
      if (this.drag && !this.drag.moved) this.$emit("pick", this.drag.target);
      this.drag = null;
    },
    /** The point under the pointer stays where it is. */
    wheel(event) {
      const { zoom } = zoomed(this.camera, Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)));
      const [dx, dy] = this.pointOf(event).map((at, axis) => ((at - this.size[axis] / 2) / this.scene.scale[axis]) * (1 - this.camera.zoom / zoom));
      this.$emit("camera", { zoom, x: this.camera.x + dx, y: this.camera.y + dy });
    },
  },
};
</script>

<style>
.gf-map { position: absolute; inset: 0; background: var(--panel); cursor: grab; user-select: none; touch-action: none; contain: strict; }
.gf-map.pointing { cursor: pointer; }
/* Each layer is painted on its own, and only when it changes. */
.gf-map > svg { position: absolute; width: 100%; height: 100%; pointer-events: none; will-change: transform; }
.gf-map [data-kind] { pointer-events: auto; }
.gf-map text { fill: var(--ink); text-anchor: middle; dominant-baseline: central; }
.gf-map :is(.name, .zone) { stroke: var(--panel); stroke-width: 3px; stroke-linejoin: round; paint-order: stroke; }
.gf-map .name { fill: var(--muted); }
.gf-map .zone { font-weight: 700; }
.gf-map .shore { stroke: var(--island); stroke-width: calc(var(--u) * 38 + 3px); }
.gf-map .land { stroke: var(--island-fill); stroke-width: calc(var(--u) * 38); }
.gf-map .halo { stroke: var(--accent); stroke-width: calc(var(--u) * 10 + 6px); opacity: 0.35; }
.gf-map .tag text { font-size: 0.82em; font-weight: 700; fill: var(--panel); }
.gf-map .tag path { fill: var(--tag); stroke: var(--tag); stroke-width: 2px; stroke-linejoin: round; }
.gf-map .tag.over { --tag: var(--alarm); }
.gf-map .tag.lost { --tag: var(--lost); }
.gf-map .tag.planned { --tag: var(--accent); }
.gf-map .tag.open { --tag: var(--ink); }
.gf-map .tip { position: absolute; padding: 0.1em 0.5em; color: var(--panel); white-space: nowrap; background: var(--ink); border-radius: 0.3em; translate: -50% -170%; pointer-events: none; }
.gf-map .ring { position: absolute; width: 7em; height: 7em; margin: -3.5em; border: 0.3em solid var(--ink); border-radius: 50%; opacity: 0; pointer-events: none; animation: gf-ring 0.9s ease-out; }
@keyframes gf-ring { from { opacity: 0.9; scale: 0.1; } }
@media (prefers-reduced-motion) { .gf-map .ring { animation: none; } }
</style>
