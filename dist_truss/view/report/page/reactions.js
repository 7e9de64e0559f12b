// The tables of reactions.

const FIRST_ROWS = 200;

/** A force of one case, to six figures of the largest in it. */
function forceIn(design, loadCase, value) {
  return roundedBeside(value, design.cases[loadCase].largest, 6);
}

/** For each axis: the reaction, or its range over several cases. A dash where the node is free. */
function reactionTexts(design, cases, support) {
  return design.row(design.held, support).map((held, axis) => {
    if (!held) return "–";
    const values = cases.map((loadCase) => forceIn(design, loadCase, design.reaction(loadCase, support)[axis]));
    const [low, high] = [Math.min(...values), Math.max(...values)].map((value) => number(value));
    return low === high ? low : `${low} to ${high}`;
  });
}

function sumTexts(design, loadCase, sums) {
  return sums.map((value) => number(forceIn(design, loadCase, value)));
}

class Reactions {
  constructor(design) {
    this.design = design;
    const rows = design.cases.flatMap(({ loadSum, reactionSum }, loadCase) => {
      const parts = [
        ["Loads", loadSum],
        ...(design.weight ? [["Self-weight", design.weight]] : []),
        ["Reactions", reactionSum],
      ];
      const name = (row) => (row ? "" : design.nameOf(loadCase));
      return parts.map(([label, sums], row) => [name(row), label, ...sumTexts(design, loadCase, sums)]);
    });
    byId("sums").replaceChildren(table(["Case", "Sum of", ...design.axes], rows, 2));
    byId("list-all").onclick = () => {
      this.show(this.choice, Infinity);
      byId("by-support").focus();
    };
  }

  show(choice, most = FIRST_ROWS) {
    const { design } = this;
    const cases = design.casesOf(choice);
    this.choice = choice;
    const works = (support) =>
      cases.some((at) => design.reaction(at, support).some((value) => forceIn(design, at, value)));
    const working = range(design.supports.length).filter(works);
    const rows = working.slice(0, most).map((support) => {
      const point = design.supports[support];
      return [String(design.numbers[point]), design.position(point), ...reactionTexts(design, cases, support)];
    });
    const foot =
      choice === ENVELOPE ? null : ["Sum", "", ...sumTexts(design, choice, design.cases[choice].reactionSum)];
    byId("by-support").replaceChildren(table(["Node", "At", ...design.axes], rows, 2, foot));
    byId("reactions-case").textContent = design.nameOf(choice);
    this.explain(rows.length, working.length);
    const sums = [...byId("sums").querySelectorAll("tbody tr")];
    const each = sums.length / design.cases.length;
    sums.forEach((row, at) => row.classList.toggle("current", each < sums.length && Math.floor(at / each) === choice));
  }

  explain(listed, working) {
    const idle = this.design.supports.length - working;
    byId("unlisted").textContent = [
      idle ? `Not listed: ${counted(idle, "supported node")} with no reaction.` : "",
      listed < working ? `These are the first ${whole(listed)} of ${whole(working)}, and the sums are of all.` : "",
    ].join(" ");
    byId("list-all").hidden = listed === working;
  }
}
