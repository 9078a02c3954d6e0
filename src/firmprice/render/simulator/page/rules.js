// The rules that a scenario breaks. One that names a product that is off has lapsed.

const [RULE_TOLERANCE, TARGET_TOLERANCE] = [1e-11, 1e-9];

/** @param {number} value @param {Limits} limits */
function isWithin(value, [least, most], slack = 0) {
  return value >= (least ?? -Infinity) - slack && value <= (most ?? Infinity) + slack;
}

/** @param {number} price @param {NonNullable<Product["grid"]>} grid */
function isOnGrid(price, { period, offsets, denominator }) {
  return offsets.some((offset) => {
    const rest = price * denominator - offset;
    return Math.abs(period ? rest - period * Math.round(rest / period) : rest) <= 4e-15 * Math.abs(price * denominator);
  });
}

/** @param {Product} product @param {Offer} offer */
function faultsOf({ name, bounds, grid, isKept }, { isOn, price }) {
  if (!isOn) return isKept ? [`${name} must be kept.`] : [];
  if (!isWithin(price, [bounds[0], null]))
    return [`${name} is below its lowest allowed price, ${priceText(bounds[0])}.`];
  if (!isWithin(price, [null, bounds[1]]))
    return [`${name} is above its highest allowed price, ${priceText(bounds[1])}.`];
  return grid && !isOnGrid(price, grid) ? [`${name} is not on its price step, endings or list.`] : [];
}

/** Targets are for the whole market. @param {Scenario} scenario @param {Choices[]} cases @param {Segment} everyone */
function brokenRules(scenario, cases, everyone) {
  const broken = data.products.flatMap((product, j) => faultsOf(product, scenario[j]));
  if (
    data.atMost !== null &&
    scenario.filter((offer, j) => offer.isOn && data.products[j].isOwn).length > data.atMost
  ) {
    broken.push(`The line-up allows at most ${data.atMost} products.`);
  }
  for (const { text, coefficients, limits } of data.rules) {
    const terms = coefficients.map((factor, j) => (factor && !scenario[j].isOn ? NaN : factor * scenario[j].price));
    const [total, size] = [terms, terms.map(Math.abs)].map((values) => values.reduce((a, b) => a + b, 0));
    if (!Number.isNaN(total) && !isWithin(total, limits, RULE_TOLERANCE * size))
      broken.push(`It breaks the rule ${text}.`);
  }
  for (const { text, coefficients, least, product } of data.targets) {
    const amounts = coefficients ?? margins(scenario, "profit");
    const level = data.targetsInWorstCase ? worstOf(cases, amounts, everyone) : mean(paid(cases[0], amounts), everyone);
    const isMet =
      level - (coefficients ? 0 : overhead(scenario)) >= least - TARGET_TOLERANCE * Math.max(...amounts.map(Math.abs));
    if (!isMet && (product === null || scenario[product].isOn)) broken.push(`It misses the target ${text}.`);
  }
  return broken;
}
