const rows = [...document.querySelectorAll("#clusters tbody tr")];
const traits = rows.map((row) => row.cells[3].textContent.toLowerCase());
document.getElementById("filter").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  rows.forEach((row, i) => (row.hidden = !traits[i].includes(wanted)));
});
