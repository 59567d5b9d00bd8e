// The recorder's prompts and buttons.
import { $, element, follow, setList, setText } from "./page.js";

const command = (text) => fetch("command", { method: "POST", body: text }).catch(() => {});
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
let phase = "check";

/** The stage's look, and its three lines. */
function stage(state, done) {
  const { movement } = state.prompts[state.current];
  const left = Math.max(1, Math.ceil(state.left_s));
  const saved = counted(done, "repetition");
  if (phase === "finished") return ["", "Finished", `${saved} saved`, "You can close this page."];
  if (phase === "review") return ["", "All recorded", saved, "Click a repetition below to do it again, or finish."];
  if (state.status === "silent") return ["", "No signal", "Check the device", "Recording goes on when it is back."];
  if (phase === "paused") return ["", "Paused", "Relax", `Next: ${movement}`];
  if (phase === "hold") return ["hold", "Now", movement, `Hold for ${left} s`];
  if (phase === "rest" && left <= state.countdown_s) return ["countdown", "Get ready", movement, `in ${left}`];
  if (phase === "rest") return ["rest", "Rest", "Relax", `Next: ${movement}`];
  const minutes = Math.ceil((state.prompts.length * (state.rest_s + state.hold_s)) / 60);
  const plan = `${counted(state.prompts.length, "prompt")} will take about ${counted(minutes, "minute")}.`;
  return ["", "Before you start", "Check the signal", `Tense the muscle, and see the signal grow. ${plan}`];
}

function showButtons(done) {
  const isRunning = phase === "rest" || phase === "hold";
  $("start").hidden = phase !== "check" && phase !== "paused";
  $("pause").hidden = !isRunning;
  $("redo").hidden = phase === "finished" || !(done || phase === "hold");
  $("finish").hidden = phase !== "paused" && phase !== "review";
  $("finish").className = phase === "review" ? "main" : "";
  setText($("start"), phase === "paused" ? "Go on" : "Start");
  setText($("redo"), phase === "hold" ? "Do this one again" : "Do the last one again");
}

function showPrompts(state) {
  const isAsking = ["rest", "hold", "paused"].includes(phase);
  const prompts = state.prompts.map((prompt, place) => ({
    ...prompt,
    isCurrent: isAsking && place === state.current,
    canRedo: prompt.is_done && phase !== "finished",
  }));
  setList($("prompts"), prompts, ({ movement, is_done: isDone, faults, isCurrent, canRedo }, place) => {
    const found = Object.entries(faults).map(([name, fault]) => `${name} was ${fault}. `);
    const look = `cut ${isDone ? "done" : ""} ${found.length ? "bad" : ""} ${isCurrent ? "current" : ""}`;
    const button = element("button", look, `${found.length ? "! " : isDone ? "✓ " : ""}${movement}`);
    button.disabled = !canRedo;
    button.title = found.join("") + (canRedo ? "Click to do it again." : "");
    button.onclick = () => command(`redo ${place + 1}`);
    return button;
  });
}

for (const name of ["start", "pause", "redo", "finish"]) $(name).onclick = () => command(name);
addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target.matches("button:not([hidden])")) return;
  event.preventDefault();
  command(phase === "rest" || phase === "hold" ? "pause" : "start");
});

follow((state) => {
  phase = state.status === "ended" || state.status === "gone" ? "finished" : state.phase;
  const done = state.prompts.filter((prompt) => prompt.is_done).length;
  const [look, ...lines] = stage(state, done);
  $("stage").className = `card ${look}`;
  ["cue", "movement", "detail"].forEach((id, index) => setText($(id), lines[index]));
  $("time").hidden = !look;
  $("time").firstChild.style.width = `${(100 * state.left_s) / ((phase === "hold" ? state.hold_s : state.rest_s) || 1)}%`;
  showButtons(done);
  showPrompts(state);
  setText($("progress"), `${done} of ${state.prompts.length}`);
  setText($("whose"), `Subject ${state.subject}, session ${state.session}. Each one is saved as soon as it ends.`);
  $("next").hidden = !state.next_steps.length || !done;
  setList($("steps"), state.next_steps, ([purpose, text]) =>
    element("li", "", element("p", "hint", purpose), element("code", "", text)),
  );
});
