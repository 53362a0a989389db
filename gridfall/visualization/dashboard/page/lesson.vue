<!-- The lesson's text, and its result once the run is over or the class asks for it. -->
<template>
  <section class="gf-panel gf-card gf-scroll gf-lesson" aria-label="Lesson">
    <h3>{{ lesson ? lesson.title : "Result" }}</h3>
    <p v-if="lesson && !shown">{{ lesson.text }}</p>
    <p v-if="lesson?.question" class="question">{{ lesson.question }}</p>
    <template v-if="shown">
      <p v-if="lesson?.answer">{{ lesson.changed ? "You have changed the lesson. The model now gives:" : lesson.answer }}</p>
      <p v-for="(pane, index) in view.panes" :key="index" class="result">
        <b>{{ names[index] }}</b> {{ pane.result }}
      </p>
    </template>
    <button v-if="!ended" class="gf-small" @click="asked = !asked">{{ asked ? "Hide" : "Show" }} the result</button>
  </section>
</template>

<script>
const NAMES = { watch: [""], compare: ["A:", "B:"], seat: ["You:", "Optimal, at once:"] };

export default {
  props: ["view", "ended"],
  data: () => ({ asked: false }),
  computed: {
    lesson() {
      return this.view.lesson;
    },
    shown() {
      return this.asked || this.ended;
    },
    names() {
      return NAMES[this.view.mode];
    },
  },
  watch: {
    "view.entry"() {
      this.asked = false;
    },
  },
};
</script>

<style>
.gf-lesson { flex: none; max-height: 45%; overflow-wrap: anywhere; }
.gf-lesson .question { font-weight: 700; color: var(--accent); }
.gf-lesson .result { padding: 0.3em 0.5em; background: var(--inset); border-radius: 0.35em; }
.gf-lesson button { align-self: start; }
</style>
