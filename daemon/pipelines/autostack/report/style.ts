// The page's style. It follows the reader's light or dark setting.

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f5f8; --panel: #fff; --raised: #eef1f6; --line: #dde1ea; --text: #171c28; --muted: #5b667b;
  --accent: #1b63c9; --warning: #a34d00; --warning-panel: #fff6e8;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #080b11; --panel: #10151f; --raised: #1a2130; --line: #252e40; --text: #e4e9f2; --muted: #93a0b6;
    --accent: #74b3ff; --warning: #ffb057; --warning-panel: #1f1810;
  }
}
* { box-sizing: border-box; margin: 0; min-width: 0; }
body {
  max-width: 1160px; margin: auto; padding: clamp(20px, 5vw, 52px) clamp(12px, 3vw, 32px) 32px;
  background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere;
}
h1 { font-size: clamp(30px, 6vw, 46px); }
h2 { font-size: clamp(24px, 4vw, 32px); }
h1, h2 { line-height: 1.15; font-weight: 650; letter-spacing: -0.02em; }
h3 { font-size: 19px; font-weight: 600; }
dt { color: var(--muted); font-size: 12px; font-weight: 600; letter-spacing: 0.06em; text-transform: uppercase; }
b { font-weight: 600; }
a { color: var(--accent); text-decoration: none; }
a:hover { text-decoration: underline; }
ul { padding: 0; list-style: none; }
small { display: block; font-size: 13px; }
code { padding: 1px 5px; border-radius: 4px; background: var(--raised); font-size: 12px; white-space: nowrap; }
button { border: 0; background: none; color: inherit; font: inherit; cursor: pointer; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
header p, footer, small, figcaption, .quiet, .legend { color: var(--muted); }
body > header p, article > header p { margin-top: 6px; font-size: 16px; }
footer { margin-top: 40px; font-size: 13px; text-align: center; }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
summary { padding: 12px 0; font-weight: 600; cursor: pointer; }
summary .quiet { margin-left: 8px; font-weight: 400; }

.notices details { margin-top: 8px; padding: 0 16px; border: 1px solid var(--line); border-radius: 10px; background: var(--panel); font-size: 14px; }
.notices details:first-child { margin-top: 20px; }
.notices summary { padding: 9px 0; }
.notices li { padding-bottom: 8px; }
.notices li b { margin-right: 6px; }
.notices .warnings { background: var(--warning-panel); }
.warnings summary, .failure { color: var(--warning); }

nav { display: grid; grid-template-columns: repeat(auto-fill, minmax(clamp(140px, 22vw, 240px), 1fr)); gap: 20px 16px; margin-top: 24px; }
nav a { color: inherit; }
nav img, nav .blank { width: 100%; height: auto; aspect-ratio: 4 / 3; margin-bottom: 8px; border-radius: 10px; object-fit: cover; }
img { display: block; background: #000; }
.blank { display: grid; place-items: center; background: var(--raised); color: var(--muted); font-size: 12px; text-align: center; }
article > header { margin-top: 56px; scroll-margin-top: 16px; }
.picture { margin-top: 20px; }
.picture img { width: auto; height: auto; max-width: 100%; max-height: 88vh; margin: auto; border-radius: 12px; }
.stack .picture img { max-height: 60vh; }
.picture figcaption { margin-top: 6px; font-size: 13px; text-align: center; }

.stack { margin-top: 16px; padding: clamp(14px, 3vw, 28px); padding-bottom: 6px; border: 1px solid var(--line); border-radius: 14px; background: var(--panel); }
.stack > header { display: flex; flex-wrap: wrap; gap: 0 16px; align-items: baseline; justify-content: space-between; }
.stack > header p { font-size: 13px; }
.facts { display: grid; grid-template-columns: repeat(4, 1fr); gap: 14px 24px; margin-top: 16px; }
.facts dd { font-size: clamp(20px, 3vw, 26px); font-weight: 600; letter-spacing: -0.01em; }
.plots { display: grid; grid-template-columns: 1fr 1fr; gap: 20px 40px; margin-top: 26px; }
@media (max-width: 720px) {
  .facts { grid-template-columns: 1fr 1fr; }
  .plots { grid-template-columns: 1fr; }
}

.plot figcaption { display: flex; gap: 8px; align-items: baseline; font-size: 13px; }
.plot b { color: var(--text); font-size: 15px; }
.plot output { margin-left: auto; font-variant-numeric: tabular-nums; }
.plot svg { overflow: visible; }
.plot > svg { display: block; width: calc(100% - 52px); height: 110px; margin: 14px 6px 26px 46px; touch-action: pan-y; }
.plot line { stroke: var(--line); }
.plot .cut { stroke: var(--muted); stroke-dasharray: 2 4; }
.plot .cursor { stroke: var(--muted); visibility: hidden; }
.pointed .cursor { visibility: visible; }
.pointed output { color: var(--text); }
.plot text { fill: var(--muted); font-size: 11px; }
.plot path { fill: none; stroke: var(--accent); stroke-width: 7; stroke-linecap: round; vector-effect: non-scaling-stroke; }
.plot path.left-out { stroke: var(--warning); stroke-linecap: square; }
.plot path.trend { stroke-width: 1.5; stroke-linejoin: round; opacity: 0.35; }
.dense path { stroke-width: 4; }
.crowded path { stroke-width: 2; }
.legend { display: flex; gap: 16px; margin-top: 8px; font-size: 13px; white-space: nowrap; }
.legend span { flex: none; }
.legend span::before { content: ""; display: inline-block; width: 8px; height: 8px; margin-right: 6px; border-radius: 50%; background: var(--accent); }
.legend .left-out::before { border-radius: 0; background: var(--warning); }
.legend output { margin-left: auto; overflow: hidden; text-overflow: ellipsis; }

.reasons { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 280px), 1fr)); gap: 16px 32px; margin: 4px 0 20px; }
.stack > .reasons { margin-top: 24px; }
.no-masters { margin: 14px 0; color: var(--muted); font-size: 13px; }
.stack details { border-top: 1px solid var(--line); }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 400px), 1fr)); gap: 14px 20px; padding-bottom: 18px; }
.cards li { display: flex; gap: 12px; color: var(--muted); font-size: 13px; }
.cards img, .cards .blank { flex: none; width: 128px; height: 96px; border-radius: 8px; object-fit: contain; }
.cards b { display: block; color: var(--text); }

.scroller { max-height: 70vh; overflow: auto; }
.frames .scroller { margin-bottom: 14px; border: 1px solid var(--line); border-radius: 8px; }
table { min-width: 100%; border-spacing: 0; font-size: 13px; font-variant-numeric: tabular-nums; white-space: nowrap; }
tbody th, td { padding: 5px 10px; border-top: 1px solid var(--line); font-weight: 400; }
td, thead th { text-align: right; }
tbody th, table .text { text-align: left; }
thead th { position: sticky; top: 0; padding: 0; background: var(--raised); }
thead button { width: 100%; padding: 10px; text-align: inherit; white-space: nowrap; }
[aria-sort] { color: var(--accent); }
[aria-sort="ascending"] button::after { content: " ↑"; }
[aria-sort="descending"] button::after { content: " ↓"; }
/* Names differ at their ends, so a narrow screen cuts off their beginnings. */
tbody th { max-width: 30vw; overflow: hidden; direction: rtl; text-overflow: ellipsis; }
tbody tr:hover { background: var(--raised); }
tr.left-out { color: var(--warning); }
.more { margin-bottom: 14px; padding: 8px 14px; border-radius: 8px; background: var(--raised); color: var(--accent); }
@media print { .plot, .picture, .facts { break-inside: avoid; } }
`;
