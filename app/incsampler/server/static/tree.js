// Which features of a feature model are folded away.

export class FeatureTree {
  #parents;
  #numChildren = new Map();
  #unfolded = new Set();

  /** Starts with as many levels unfolded as fit into `maxRows`, and at least the root. Parents come before children. */
  constructor(features, maxRows) {
    this.#parents = new Map(features.map(({ name, parent }) => [name, parent]));
    const levels = [];
    for (const { name, parent, depth } of features) {
      this.#numChildren.set(parent, this.numChildren(parent) + 1);
      levels[depth] ??= [];
      levels[depth].push(name);
    }
    let numRows = levels[0].length;
    for (let depth = 1; depth < levels.length; depth++) {
      numRows += levels[depth].length;
      if (depth > 1 && numRows > maxRows) break;
      for (const name of levels[depth - 1]) this.#unfolded.add(name);
    }
  }

  numChildren(name) {
    return this.#numChildren.get(name) ?? 0;
  }

  isUnfolded(name) {
    return this.#unfolded.has(name);
  }

  toggle(name) {
    if (!this.#unfolded.delete(name)) this.#unfolded.add(name);
  }

  isVisible(name) {
    for (let above = this.#parents.get(name); this.#parents.has(above); above = this.#parents.get(above)) {
      if (!this.#unfolded.has(above)) return false;
    }
    return true;
  }
}
