/** The fewest insertions, deletions, changes and swaps of neighbours between two words. */
function distance(a: string, b: string): number {
  let [before, last] = [[] as number[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? before[j - 2] : undefined;
      const costs = [last[j], row[j - 1], swapped].map((cost) => (cost ?? Infinity) + 1);
      row.push(Math.min(...costs, (last[j - 1] ?? Infinity) + Number(a[i - 1] !== b[j - 1])));
    }
    [before, last] = [last, row];
  }
  return last[b.length] ?? 0;
}

const LONGEST_WORD = 100;

/** A question that names the likeliest of the alternatives, if one is near enough to have been meant. */
export function didYouMean(word: string | undefined, alternatives: string[] = []): string | undefined {
  if (word === undefined || word.length > LONGEST_WORD) return undefined;
  const [nearest] = alternatives
    .map((text) => ({ text, distance: distance(word.toLowerCase(), text.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  return nearest && nearest.distance <= Math.max(1, word.length / 3) ? `Did you mean ${nearest.text}?` : undefined;
}
