"""The works that a methods paragraph may cite."""

from fitcomp.report.blocks import Heading, Paragraph

_WORKS = {
    "Baranyi and Roberts 1994": "Baranyi J, Roberts TA (1994). A dynamic approach to predicting "
    "bacterial growth in food. International Journal of Food Microbiology 23: 277–294.",
    "Chesson 2000": "Chesson P (2000). Mechanisms of maintenance of species diversity. Annual "
    "Review of Ecology and Systematics 31: 343–366.",
    "Foreman-Mackey et al. 2013": "Foreman-Mackey D, Hogg DW, Lang D, Goodman J (2013). emcee: "
    "the MCMC hammer. Publications of the Astronomical Society of the Pacific 125: 306–312.",
    "García-Callejas et al. 2019": "García-Callejas D, Bartomeus I, Godoy O (2019). cxr: a toolbox "
    "for modelling species coexistence. R package, version 1.1.1.",
    "Gause 1934": "Gause GF (1934). The Struggle for Existence. Williams & Wilkins, Baltimore.",
    "Gilpin and Ayala 1973": "Gilpin ME, Ayala FJ (1973). Global models of growth and competition. "
    "Proceedings of the National Academy of Sciences 70: 3590–3593.",
    "Hoffman and Gelman 2014": "Hoffman MD, Gelman A (2014). The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: "
    "1593–1623.",
    "Monod 1949": "Monod J (1949). The growth of bacterial cultures. Annual Review of Microbiology "
    "3: 371–394.",
    "Vehtari et al. 2021": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. arXiv:1903.08008.",
    "Wiser and Lenski 2015": "Wiser MJ, Lenski RE (2015). A comparison of methods to measure "
    "fitness in Escherichia coli. PLoS ONE 10: e0126210.",
}


def references(text: str) -> list[str]:
    """Return the works that a text cites, in alphabetical order."""
    return [work for citation, work in _WORKS.items() if citation in text]


def cited_blocks(text: str) -> list[Heading | Paragraph]:
    """Return a page's section on methods, with the works that it cites."""
    works = [Paragraph(each, "note") for each in references(text)]
    return [Heading("Methods"), Paragraph(text), *works]
