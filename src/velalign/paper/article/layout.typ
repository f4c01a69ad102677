// The look of the article. Its words are in article.typ.j2.

#let colours = (holds: rgb("#0072b2"), differs: rgb("#b34700"), undecided: luma(100))

#let article(title: "", draft: false, body) = {
  set document(title: title, date: none)
  set page(
    paper: "a4",
    margin: (x: 2.1cm, y: 2.2cm),
    numbering: "1",
    header: if draft { align(right, text(9pt, colours.differs)[*DRAFT*: not the paper's settings]) },
  )
  set text(10.5pt, lang: "en", region: "gb")
  set par(justify: true)
  set heading(numbering: "1.1")
  show heading: set block(above: 1.4em, below: 0.8em)
  show link: set text(colours.holds)
  show figure.caption: it => align(left, text(9pt)[*#it.supplement #context it.counter.display().* #it.body])
  show regex(" [=→<≈] |Figure \d"): it => it.text.replace(" ", "\u{a0}")
  show regex("[τκθλ]|\b[PDwRL]\b"): it => emph(it) + h(0.06em)
  show "κ_cell": $kappa_"cell"$
  show "2F2": $attach(F, bl: 2, br: 2)$
  show "v0 P": $v_0 P$
  text(18pt, weight: "bold", par(justify: false, title))
  body
}

// A user's grid can make a figure of any shape, so a tall one is shrunk.
#let wide(name, width: 100%, placement: auto, caption) = figure(
  layout(room => {
    let picture = image(name + ".pdf", width: width * room.width)
    if measure(picture).height > 13cm { image(name + ".pdf", height: 13cm) } else { picture }
  }),
  kind: image,
  caption: caption,
  placement: placement,
)

#let narrow(name, width: 48%, caption) = place(auto, float: true, {
  show figure: it => grid(columns: (width, 1fr), gutter: 1.5em, align: horizon, it.body, it.caption)
  figure(image(name + ".pdf"), caption: caption)
})

#let ruled(columns, head, rows) = {
  set par(justify: false)
  table(
    columns: columns,
    align: left,
    inset: (x: 4pt, y: 3pt),
    stroke: (_, y) => (top: if y <= 1 { 0.6pt } else { 0.3pt + luma(200) }, bottom: 0.6pt),
    table.header(..head.map(strong)),
    ..rows.flatten(),
  )
}

#let results(head, ..rows) = block(
  width: 100%,
  breakable: rows.pos().len() > 16,
  align(center, text(9pt, ruled(head.len(), head, rows.pos()))),
)

#let verdict(word) = text(colours.at(word.text), strong(word))

#let verdicts(..rows) = text(8pt, ruled(
  (3fr, auto, 4fr, 3.6fr),
  ([Claim], [Verdict], [Measured], [Criterion]),
  rows.pos(),
))
