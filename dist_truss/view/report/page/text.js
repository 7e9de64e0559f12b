// Numbers as text, and elements built from text. Nothing on the page is ever parsed as markup.

const INK = "#22262b";
const MUTED = "#5f6670";
const GREEN = "#00805e";

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const decade = (value) => Math.floor(Math.log10(Math.abs(value)));
const rounded = (value, digits) => Number(value.toPrecision(digits));

const GROUPED = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 15 });
const whole = (count) => GROUPED.format(count);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Rounded to `digits` figures, with no exponent unless it saves room. */
function number(value, digits = 6) {
  if (!Number.isFinite(value)) return "–";
  if (value === 0) return "0";
  const near = rounded(value, digits);
  const plain = Math.abs(near) >= 1e-4 ? Math.abs(near) < 1e8 : /^0\.\d{1,6}$/.test(Math.abs(near));
  return plain ? GROUPED.format(near) : near.toExponential();
}

/** Rounded at the place of the last of `digits` figures of `scale`, so that noise beside it reads as 0. */
function roundedBeside(value, scale, digits) {
  if (value === 0 || scale === 0) return value;
  const kept = digits + decade(value) - decade(scale);
  return kept < 1 ? 0 : rounded(value, Math.min(kept, 16));
}

/** As in a problem file. The digits follow the domain's size, however far it lies from the origin. */
function pointText(point, extent) {
  return `[${Array.from(point, (value) => roundedBeside(value, extent, 7)).join(", ")}]`;
}

/** A share that is neither all nor nothing never reads as either. */
function shareText(share, all) {
  if (all) return "100%";
  if (share > 0.9999) return "over 99.99%";
  return share > 0 && share < 1e-4 ? "under 0.01%" : `${Number((100 * share).toFixed(2))}%`;
}

function element(tag, children = [], className = "") {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of [children].flat()) made.append(child);
  return made;
}

function swatch(colour, width) {
  const made = element("span", [], "swatch");
  // Heights snap to whole pixels, and a transform does not.
  Object.assign(made.style, {
    background: colour,
    height: `${Math.ceil(width)}px`,
    scale: `1 ${width / Math.ceil(width)}`,
  });
  return made;
}

/** The first `words` columns hold text, and the rest numbers. */
function table(head, rows, words, foot = null) {
  const cell = (tag, text, column) => {
    const made = element(tag, element("bdi", text), column < words ? "words" : "");
    if (column < words && text.length > 16) made.title = text;
    return made;
  };
  const row = (tag, texts) =>
    element(
      "tr",
      texts.map((text, column) => cell(tag, text, column)),
    );
  const parts = [
    element("thead", row("th", head)),
    element(
      "tbody",
      rows.map((texts) => row("td", texts)),
    ),
  ];
  return element("table", foot ? [...parts, element("tfoot", row("td", foot))] : parts);
}
