// The report's page. An import map finds each module, the dashboard's too, by its file name.

import { Clock } from "clock.js";
import { button, el, fill, heading, saveFile } from "dom.js";
import { setCurrency } from "format.js";
import { homesSection } from "homes.js";
import { networkSections } from "network.js";
import { facts, resultSections } from "result.js";
import { themeButton } from "theme.js";

function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const result = await unpacked("result").json();
setCurrency(await unpacked("currency").json());
const download = async () => saveFile(await unpacked("csv").blob(), "loadweave-schedules.csv");
fill(document.getElementById("tools"), themeButton());
fill(
  document.querySelector("main"),
  heading(
    new Clock(result.horizon).span,
    facts(result, result.households.length),
    button("Download CSV", download),
  ),
  resultSections(result),
  result.network && [el("h1", {}, "Network"), networkSections(result)],
  result.households.length > 0 && homesSection(result),
);
