"use strict";

const form = document.getElementById("filter");
const words = document.getElementById("words");
const project = document.getElementById("project");
const statusLine = document.getElementById("status");

// Case and accents do not count, so that "zoe" finds a name with a diaeresis.
function fold(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

// A row is found by its own text and by its person's profile, such as their e-mail address.
function profileOf(row) {
  const link = row.querySelector("th a");
  const person = link ? document.getElementById(link.hash.slice(1)) : row.closest("article");
  return person ? person.firstElementChild.textContent : "";
}

function indexRow(row) {
  const cells = Array.from(row.cells, (cell) => cell.textContent);
  const marks = Array.from(row.querySelectorAll("abbr"), (mark) => mark.title);
  return {
    element: row,
    projects: row.dataset.projects.split("\n").filter(Boolean),
    text: fold([...cells, ...marks, row.dataset.projects, profileOf(row)].join(" ")),
  };
}

// It is built on first use, so that the page opens quickly.
let panels;

function indexPanels() {
  return Array.from(document.querySelectorAll(".panel"), (panel) => ({
    element: panel,
    rows: Array.from(panel.querySelectorAll("tr[data-projects]"), indexRow),
  }));
}

// A row without a project, such as a system administrator's, concerns every project.
function matches(row, terms) {
  const inProject = !project.value || row.projects.length === 0 || row.projects.includes(project.value);
  return inProject && terms.every((term) => row.text.includes(term));
}

function applyFilter() {
  panels ??= indexPanels();
  const terms = fold(words.value).split(/\s+/).filter(Boolean);
  const description = [words.value.trim(), project.value].filter(Boolean).join(", ");
  for (const panel of panels) {
    for (const row of panel.rows) {
      row.element.hidden = !matches(row, terms);
    }
    panel.element.hidden = description !== "" && panel.rows.every((row) => row.element.hidden);
  }
  for (const heading of document.querySelectorAll('.matrix [scope="col"]')) {
    heading.classList.toggle("chosen", heading.textContent === project.value);
  }
  const everyone = document.querySelectorAll("article").length;
  const shown = document.querySelectorAll("article:not([hidden])").length;
  statusLine.textContent = description && `Filtered by ${description}: ${shown} of ${everyone} people`;
}

function clearFilter() {
  form.reset();
  applyFilter();
}

form.hidden = false;
form.addEventListener("input", applyFilter);
form.addEventListener("submit", (event) => event.preventDefault());

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== words) {
    event.preventDefault();
    words.focus();
  } else if (event.key === "Escape") {
    clearFilter();
  }
});

// A link must not lead to a person whom the filter hides.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (link && document.getElementById(link.hash.slice(1)).hidden) {
    clearFilter();
  }
});
