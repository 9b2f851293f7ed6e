// The preset buttons. Each has its settings as a query, and perhaps a story.
import { readQuery, readSettings, writeQuery } from "./settings.js";
import { part } from "./view.js";

const storyByQuery = new Map();

/** Lets each button call `choose` with the texts of its settings. */
export function listenToPresets(defaults, choose) {
  for (const preset of part("presets").querySelectorAll("button")) {
    const { texts } = readQuery(preset.value, defaults);
    preset.addEventListener("click", () => choose(texts));
    const { story } = preset.dataset;
    const query = writeQuery(readSettings(texts), defaults);
    if (story) storyByQuery.set(query, `${preset.textContent}: ${story}`);
  }
}

/** Tells the story of the preset whose settings give this query, or else none. */
export function tellStory(query) {
  part("story").textContent = storyByQuery.get(query) ?? "";
}
