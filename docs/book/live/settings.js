// The settings: their limits, and how they are read from text and from the address.
// Their names are those of notebook 5's parameters.

const SEED = { whole: true, limits: [0, 2 ** 32 - 1] };
const AUTOMATIC = { limits: [1e-15, 1e15], auto: true };

// A slider has [first, last, step]. It may cover less than the limits allow.
export const FIELDS = {
  rates: { label: "rate", limits: [0, 100], slider: [0, 20, 0.5] },
  error_variance: { label: "error variance", limits: [0, 100], slider: [0, 2, 0.05] },
  correlation: { label: "correlation", limits: [-1, 1], slider: [0, 1, 0.05] },
  users: { label: "users", whole: true, limits: [1, 8], slider: [1, 8, 1] },
  rx: { label: "rx antennas", whole: true, limits: [1, 8], slider: [1, 8, 1] },
  tx: { label: "tx antennas", whole: true, limits: [1, 16], slider: [1, 16, 1] },
  streams: { label: "streams", whole: true, limits: [1, 8], slider: [1, 8, 1] },
  samples: { label: "samples", whole: true, limits: [1, 2000], slider: [10, 1000, 10] },
  seed: { label: "channel seed", ...SEED, slider: [0, 19, 1] },
  start: { label: "start", ...SEED, slider: [0, 199, 1] },
  step_size: { label: "step size s₀", ...AUTOMATIC },
  threshold: { label: "threshold γ", ...AUTOMATIC },
};
export const SWITCHES = ["printed_w", "printed_j", "printed_mu"];

const WHOLE = /^\d+$/;
const DECIMAL = /^-?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const MAYBE_THOUSANDS = /^[1-9]\d{0,2},\d{3}$/;

/** What the reader must change. `field` is the name of the setting. */
export class SettingError extends Error {
  constructor(field, message, user = 0) {
    super(message);
    Object.assign(this, { field, user });
  }
}

/** Returns the values that a setting may have, in words. */
export function allowed(name) {
  const { whole, auto, limits } = FIELDS[name];
  const [least, most] = limits.map((limit) => (auto ? limit.toExponential() : limit));
  const kind = whole ? "a whole number" : "a number";
  return `${auto ? "auto, or " : ""}${kind} from ${least} to ${most}`;
}

/** Returns the number in the text, or null for "auto". Throws a SettingError. */
function readNumber(name, typed, user = 0) {
  const { label, whole, auto, limits } = FIELDS[name];
  const text = typed.trim();
  if (auto && ["", "auto"].includes(text.toLowerCase())) return null;
  // Many phones offer only a decimal comma. But 1,000 could be one or a thousand.
  const isAmbiguous = MAYBE_THOUSANDS.test(text);
  const isNumber = (whole ? WHOLE : DECIMAL).test(text) && !isAmbiguous;
  const value = Number(text.replace(",", "."));
  if (isNumber && limits[0] <= value && value <= limits[1]) return value;
  const what = name === "rates" ? `the rate of user ${user + 1}, in bit,` : label;
  const forDecimals = whole ? "" : "a point for decimals, and ";
  const advice = isAmbiguous ? ` Use ${forDecimals}no mark for thousands.` : "";
  throw new SettingError(name, `Set ${what} to ${allowed(name)}.${advice}`, user);
}

/** Returns the settings in `texts`, whose rates are a list. Throws a SettingError. */
export function readSettings(texts) {
  const settings = {};
  for (const name of Object.keys(FIELDS)) {
    if (name !== "rates") settings[name] = readNumber(name, texts[name]);
  }
  if (texts.rates.length !== settings.users) {
    const counts = `${texts.rates.length} rates for ${settings.users} user(s)`;
    const advice = "Give one rate for all users, or one for each.";
    throw new SettingError("users", `The address has ${counts}. ${advice}`);
  }
  settings.rates = texts.rates.map((text, user) => readNumber("rates", text, user));
  if (!settings.rates.some((rate) => rate > 0)) {
    throw new SettingError("rates", "Give at least one user a rate above 0.");
  }
  for (const name of SWITCHES) {
    if (!["0", "1"].includes(texts[name])) {
      throw new SettingError(name, `Set ${name} in the address to 0 or 1.`);
    }
    settings[name] = Number(texts[name]);
  }
  return settings;
}

function asText(value) {
  return value === null ? "auto" : String(value);
}

/** Returns `count` rates. As in notebook 5, the given ones repeat. */
export function repeated(rates, count) {
  return Array.from({ length: count }, (_, user) => rates[user % rates.length]);
}

/** Returns the text of every setting, and the names in the query that are not used. */
export function readQuery(query, defaults) {
  const given = new URLSearchParams(query);
  const texts = {};
  for (const [name, value] of Object.entries(defaults)) {
    texts[name] = given.has(name) ? given.getAll(name).join(" and ") : asText(value);
  }
  if (texts.start === "-1") texts.start = asText(defaults.start); // the picked start

  const isDefault = texts.rates === asText(defaults.rates);
  const users = Math.min(Number.parseInt(texts.users, 10), FIELDS.users.limits[1]);
  texts.rates = texts.rates.split(",");
  const count = texts.rates.length;
  if (users >= 1 && (isDefault || count === 1 || (count === 2 && users > 2))) {
    texts.rates = repeated(texts.rates, users);
  }
  const names = [...new Set(given.keys())];
  const unused = names.filter((name) => !Object.hasOwn(defaults, name));
  return { texts, unused, hasSettings: names.length > unused.length };
}

/** Returns the query for the settings that differ from the defaults. */
export function writeQuery(settings, defaults) {
  return Object.keys(defaults)
    .filter((name) => asText(settings[name]) !== asText(defaults[name]))
    .map((name) => `${name}=${asText(settings[name])}`)
    .join("&");
}
