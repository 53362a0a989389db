<!-- The buttons and the time slider. The slider counts seconds on the screen, not hours in the
     grid, so that the events of one instant each have a place on it. -->
<template>
  <div class="gf-row gf-transport">
    <button v-for="button in buttons" :key="button.name" :class="{ 'gf-primary': button.primary }"
      :disabled="button.off" :title="button.hint" @click="$emit(button.event)">
      <svg viewBox="0 0 12 12" aria-hidden="true"><path :d="button.icon" /></svg>{{ button.name }}
    </button>
    <select aria-label="Speed" title="Speed" :value="speed" @change="$emit('speed', +$event.target.value)">
      <option v-for="factor in [0.25, 0.5, 1, 2, 4, 8]" :key="factor" :value="factor">{{ factor }}×</option>
    </select>
    <input type="range" aria-label="Time slider" min="0" max="1000" :value="(1000 * position) / length"
      @input="$emit('seek', (length * $event.target.value) / 1000)" />
  </div>
</template>

<script>
export default {
  props: ["playing", "ended", "speed", "position", "length"],
  emits: ["play", "pause", "step", "next", "reset", "speed", "seek"],
  computed: {
    buttons() {
      return [
        { name: "Play", event: "play", icon: "M2 1l9 5-9 5z", primary: !this.playing, off: this.playing },
        { name: "Pause", event: "pause", icon: "M2 1h3v10H2zM7 1h3v10H7z", primary: this.playing, off: !this.playing },
        { name: "Step", event: "step", icon: "M1 1l7 5-7 5zM9 1h2v10H9z", off: this.ended, hint: "The next event, with the alarms that it raises" },
        { name: "Next disturbance", event: "next", icon: "M0 1l6 5-6 5zM6 1l6 5-6 5z" },
        { name: "Reset", event: "reset", icon: "M11 1L4 6l7 5zM1 1h2v10H1z", hint: "Back to the start, without what you did since" },
      ];
    },
  },
};
</script>

<style>
.gf-transport { font-size: 1.1em; }
.gf .gf-transport select { flex: none; width: 4.4em; }
.gf-transport input { flex: 1; min-width: 4em; height: 1.6em; }
</style>
