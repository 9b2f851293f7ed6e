// The form: a slider and a box for each setting. The box holds the value.
import { FIELDS, repeated, SWITCHES } from "./settings.js";

export const form = document.querySelector("#live form");
const rateRows = form.querySelector(".rates");
const moreSettings = form.querySelector(".more");

function newRow(name, label) {
  const row = form.querySelector("template").content.firstElementChild.cloneNode(true);
  const [slider, box] = row.querySelectorAll("input");
  const { whole, auto, limits, slider: range } = FIELDS[name];
  box.name = name;
  box.id = `live-${label.replaceAll(" ", "-")}`;
  // A phone's keys for numbers have no letters, and often no minus sign.
  if (!auto && limits[0] >= 0) box.inputMode = whole ? "numeric" : "decimal";
  Object.assign(row.querySelector("label"), { textContent: label, htmlFor: box.id });
  if (range) {
    [slider.min, slider.max, slider.step] = range;
    slider.ariaLabel = `${label}, slider`;
    slider.addEventListener("input", () => setBox(box, slider.value));
    box.addEventListener("input", () => moveSlider(box));
  } else {
    slider.remove();
  }
  return row;
}

function boxes(name) {
  return [...form.querySelectorAll(`[name="${name}"]`)];
}

function moveSlider(box) {
  const slider = box.parentElement.querySelector("[type=range]");
  const value = Number.parseFloat(box.value.replace(",", "."));
  if (slider && Number.isFinite(value)) slider.value = value;
}

function setBox(box, text) {
  box.value = text;
  moveSlider(box);
}

function visibleRates() {
  return boxes("rates").filter((box) => !box.parentElement.hidden);
}

/** Shows so many rates. A hidden row keeps its rate, for when it comes back. */
function showRates(count) {
  for (const [user, row] of [...rateRows.children].entries())
    row.hidden = user >= count;
}

function showRatesOfUsers() {
  const count = Number(boxes("users")[0].value);
  if (!Number.isInteger(count) || count < 1 || count > rateRows.children.length) return;
  showRates(count);
}

/** Builds the rows. Listeners on the form hear of a change after the rows have it. */
export function buildControls() {
  for (let user = 1; user <= FIELDS.users.limits[1]; user++) {
    rateRows.append(newRow("rates", `user ${user}`));
  }
  for (const group of form.querySelectorAll("[data-fields]")) {
    const names = group.dataset.fields.split(" ");
    group.append(...names.map((name) => newRow(name, FIELDS[name].label)));
  }
  form.addEventListener("input", showRatesOfUsers);
  // Where the figures are below the form, a short form keeps them near the rates.
  const isBeside = getComputedStyle(form.parentElement).display === "grid";
  moreSettings.open = isBeside || location.search !== "";
}

/** Puts the text of each setting into its control. */
export function fillControls(texts) {
  const rates = repeated(texts.rates, rateRows.children.length);
  for (const name of Object.keys(FIELDS)) {
    for (const [user, box] of boxes(name).entries()) {
      setBox(box, name === "rates" ? rates[user] : texts[name]);
    }
  }
  for (const name of SWITCHES) boxes(name)[0].checked = texts[name] === "1";
  showRates(texts.rates.length); // in case the box "users" has a bad value
  showRatesOfUsers();
}

/** Returns the text of each setting. */
export function typedTexts() {
  const texts = {};
  for (const name of Object.keys(FIELDS)) texts[name] = boxes(name)[0].value;
  for (const name of SWITCHES) texts[name] = boxes(name)[0].checked ? "1" : "0";
  texts.rates = visibleRates().map((box) => box.value);
  return texts;
}

/** Marks the control that a SettingError names, and no other. */
export function markInvalid(error) {
  for (const input of form.querySelectorAll("[name]")) input.ariaInvalid = null;
  if (!error) return;
  const input = boxes(error.field)[error.user];
  input.ariaInvalid = "true";
  if (moreSettings.contains(input)) moreSettings.open = true;
}
