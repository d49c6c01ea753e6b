// Labels for the items, 14 to a sheet. Their content is made in papers.py, and passed in as JSON.
#let data = json(bytes(sys.inputs.data))
#let red = rgb("#a81c1c")

// The common sheets: 99.1 × 38.1 mm on A4, and 4 × 1⅓ in. on Letter.
#let stock = if data.paper == "A4" {
  (paper: "a4", width: 99.1mm, height: 38.1mm, left: 4.65mm, top: 15.15mm, gap: 2.5mm)
} else {
  (paper: "us-letter", width: 4in, height: 4in / 3, left: 5in / 32, top: 5in / 6, gap: 3in / 16)
}
#let (year, month, day) = data.day.split("-").map(int)
#set document(title: "Labels", author: data.lab, date: datetime(year: year, month: month, day: day))
#set page(paper: stock.paper, margin: (left: stock.left, top: stock.top, right: 0mm, bottom: 0mm))
#set text(font: "Libertinus Serif", size: 9pt, lang: "en", hyphenate: false)

// One line that never leaves its place. It is made smaller, and then loses its middle, as markings
// often differ only at their ends.
#let fitted(words, size: 9pt, weight: "regular") = layout(room => {
  let smallest = 6.5pt
  let line(letters, size) = text(size: size, weight: weight, letters.join())
  let letters = words.clusters()
  let width = measure(line(letters, size)).width
  if width <= room.width { return line(letters, size) }
  let shrunk = calc.max(smallest, 0.99 * size * (room.width / width))
  let shown = letters
  let half = calc.quo(letters.len(), 2)
  while half > 1 and measure(line(shown, shrunk)).width > room.width {
    half -= 1
    shown = letters.slice(0, half) + ("…",) + letters.slice(-half)
  }
  line(shown, shrunk)
})

// A failure is white on a dark band, so that it stands out on a black-and-white printer too.
#let band(label) = block(
  width: 100%, inset: (x: 1.5mm, y: 1.1mm),
  fill: if not label.usable { red },
  stroke: if label.usable { 0.6pt } else { 0.6pt + red },
  text(fill: if label.usable { black } else { white }, grid(
    columns: (auto, 1fr), column-gutter: 3mm, align: (left + horizon, right + horizon),
    text(size: 11pt, weight: "bold", if data.simulated != "" { "SIMULATED · " } + label.band),
    fitted(if data.simulated != "" { "Not a calibration" } else { data.lab }, size: 8pt),
  )),
)

#let sticker(label) = block(
  width: stock.width, height: stock.height, inset: (x: 3.5mm, y: 2mm), clip: true, breakable: false,
  align(horizon, stack(
    spacing: 1.2mm,
    band(label),
    grid(
      columns: (1fr, 21mm), column-gutter: 1mm, align: horizon,
      stack(
        spacing: 1.1mm,
        fitted(label.item, size: 12pt, weight: "bold"),
        fitted((data.customer, label.serial).filter(text => text != "").join("  ·  "), size: 8pt),
        fitted(label.calibration, size: 8pt),
        fitted("Certificate " + label.number),
        fitted(label.dates.join("  ·  ", default: "The date was not recorded.")),
        ..label.lines.map(fitted),
      ),
      image(bytes(label.code), format: "svg", width: 100%, alt: label.item),
    ),
  )),
)

#for sheet in data.labels.chunks(14) {
  pagebreak(weak: true)
  grid(columns: (stock.width, stock.width), column-gutter: stock.gap, ..sheet.map(sticker))
}
