"""The salt model, a sector at a time, with the numbers of the paper's equations.

data/salt/parameters.csv says where each parameter comes from. A calibrated one is given a neutral
value here, which `salt.model()` replaces.
"""

from sympy import Min, exp

from simkit.papers.salt import inputs
from simkit.papers.salt.inputs import printed
from simkit.stockflow import Model, at, previous, total
from simkit.stockflow.operators import Dimension

START, STOP = 2012, 2040
TRILLION = 1e12


def build() -> Model:
    """The whole model, before calibration."""
    m = Model("salt", START, STOP, step=0.25, every=1)
    age, sex = m.dimension("age", inputs.AGES, "i"), m.dimension("sex", inputs.SEXES, "j")
    for sector in (people, salt, blood_pressure, heart, kidneys, burden, money, diet, food):
        sector(m, age, sex)
    return m


# Statements are laid out by hand, since the book shows each beside its equation.
# fmt: off
def people(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 1 to 5: births, deaths, migration and ageing."""
    band_years = m.parameter("band_years", inputs.BAND_YEARS, over=age,
        symbol="C", unit="years", doc="Mean stay in an age band")
    moves_on = m.parameter("moves_on", inputs.moves_on(), over=(age, sex),
        symbol="fr^{P}", unit="share", doc="Survivors at a band's end over its average year")
    newborn = m.parameter("newborn", [1, 0, 0, 0, 0, 0, 0], over=age,
        symbol=r"\delta^{0}", unit="share", doc="1 for the band that babies join")
    forties = m.parameter("forties", [0, 1, 0, 0, 0, 0, 0], over=age,
        symbol=r"\delta^{1}", unit="share", doc="1 for the first band that has disease")
    birth_rate = m.parameter("birth_rate", inputs.birth_rate(), over=sex,
        symbol="br", unit="1/year", doc="Births for each woman aged 15 to 49")
    fertile_share = m.parameter("fertile_share", inputs.fertile_share(),
        symbol="fr_{FW}", unit="share", doc="Women aged 15 to 49 among women under 50")
    death_rate = m.parameter("death_rate", inputs.death_rate(), over=(age, sex),
        symbol="dr^{0}", unit="1/year", doc="Death rate in 2012")
    mortality_decline = m.parameter("mortality_decline", 0.015,
        symbol="g", unit="1/year", doc="Yearly fall in death rates")
    migration_rate = m.parameter("migration_rate", inputs.cohort_rate("migration"), over=age,
        symbol="mr", unit="1/year", doc="Net migration rate")

    population = m.stock("population", inputs.people(), over=(age, sex),
        symbol="P", unit="people", doc="Population")
    women = at(population, sex, "women")
    mothers = m.auxiliary("mothers",
        fertile_share * (at(women, age, "0-39") + at(women, age, "40-49")),
        symbol="FW", unit="people", doc="Women aged 15 to 49")
    m.flow("births", newborn * birth_rate * mothers, target=population,
        symbol="B", unit="people/year", doc="Births")
    mortality = m.auxiliary("mortality",
        death_rate * exp(-mortality_decline * (m.time - START)),
        symbol="dr", unit="1/year", doc="Death rate")
    m.flow("deaths", mortality * population, source=population,
        symbol="D", unit="people/year", doc="Deaths from all causes")
    m.flow("migration", migration_rate * population, target=population,
        symbol="NM", unit="people/year", doc="Net migration")
    ageing_out = m.flow("ageing_out",
        population / band_years * moves_on, source=population,
        symbol="T^{out}", unit="people/year", doc="People who move to the next band")
    ageing_in = m.flow("ageing_in", previous(ageing_out, age), target=population,
        symbol="T^{in}", unit="people/year", doc="People who arrive from the band before")
    m.auxiliary("turning_40", forties * ageing_in,
        symbol="T^{40}", unit="people/year", doc="People who turn 40")
    m.auxiliary("ageing_rate", moves_on / band_years,
        symbol="a", unit="1/year", doc="Share of a band that moves on")
    m.auxiliary("exit_rate", mortality - migration_rate,
        symbol="er", unit="1/year", doc="Rate of death and net emigration")


def salt(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 6 to 8: intake closes on its goal, and risk follows intake."""
    demand, availability = map(m.ref, ["demand", "availability"])
    intake_2012 = m.parameter("intake_2012", [printed(f"salt intake of {s}") for s in sex.labels],
        over=sex, symbol="NaCl^{0}", unit="g/day", doc="Mean salt intake in 2012")
    goal = m.parameter("goal", printed("salt intake goal"),
        symbol="goal", unit="g/day", doc="National goal for salt intake")
    perception = m.parameter("perception", 1,
        symbol=r"\pi", unit="ratio", doc="Perceived intake over actual intake")
    adjustment_time = m.parameter("adjustment_time", 5,
        symbol=r"AT_{\Delta NaCl}", unit="years", doc="Time that people take to cut their intake")
    passive = m.parameter("passive", 1,
        symbol=r"\phi", unit="share", doc="Share of non-adopters who eat whatever is on sale")
    risk_slope = m.parameter("risk_slope", 0.1,
        symbol=r"\beta", unit="1/(g/day)", doc="Rise in log risk for each gram a day")

    intake = m.stock("intake", intake_2012, over=sex,
        symbol="NaCl", unit="g/day", doc="Mean salt intake")
    gap = m.auxiliary("gap", goal - intake,
        symbol="gap", unit="g/day", doc="Goal less intake")
    low_salt_share = m.auxiliary("low_salt_share",
        demand + (1 - demand) * passive * availability,
        symbol=r"\%A", unit="share", doc="Share who eat a low-salt diet, by choice or not")
    m.flow("intake_change",
        perception * low_salt_share * gap / adjustment_time, target=intake,
        symbol=r"\Delta NaCl", unit="g/day/year", doc="Change in intake")
    m.auxiliary("risk", exp(risk_slope * (intake - intake_2012)),
        symbol="risk", unit="ratio", doc="Risk from salt, relative to 2012")


def blood_pressure(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 9 to 12: everyone over 40 is normotensive or hypertensive."""
    risk, turning_40, exit_rate = map(m.ref, ["risk", "turning_40", "exit_rate"])
    population, newborn, ageing_rate = map(m.ref, ["population", "newborn", "ageing_rate"])
    share_2012 = m.parameter("hypertension_2012", inputs.prevalence("hypertension"),
        over=(age, sex), symbol="h", unit="share", doc="Prevalence of hypertension in 2012")
    onset_rate = m.parameter("hypertension_onset_rate", 0.02,
        symbol="fr^{HTN}", unit="1/year", doc="Onset of hypertension at 2012's intake")

    normotensive = m.stock("normotensive", (1 - newborn) * (1 - share_2012) * population,
        over=(age, sex), ageing=(age, ageing_rate),
        symbol="NHTN", unit="people", doc="People over 40 with normal blood pressure")
    hypertensive = m.stock("hypertensive", share_2012 * population,
        over=(age, sex), ageing=(age, ageing_rate),
        symbol="HTN", unit="people", doc="People with hypertension")
    m.flow("normotensive_at_40", (1 - share_2012) * turning_40, target=normotensive,
        symbol="T^{NHTN}", unit="people/year", doc="Turning 40 with normal blood pressure")
    m.flow("hypertensive_at_40", share_2012 * turning_40, target=hypertensive,
        symbol="T^{HTN}", unit="people/year", doc="Turning 40 with hypertension")
    m.flow("hypertension_onset", risk * normotensive * onset_rate,
        source=normotensive, target=hypertensive,
        symbol="I^{HTN}", unit="people/year", doc="New cases of hypertension")
    m.flow("normotensive_exits", normotensive * exit_rate, source=normotensive,
        symbol="D^{NHTN}", unit="people/year", doc="Normotensive people who die or emigrate")
    m.flow("hypertensive_exits", hypertensive * exit_rate, source=hypertensive,
        symbol="D^{HTN}", unit="people/year", doc="Hypertensive people who die or emigrate")


def heart(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 13 and 14: cardiovascular disease."""
    population, hypertensive, risk = map(m.ref, ["population", "hypertensive", "risk"])
    ageing_rate, exit_rate, protection = map(m.ref, ["ageing_rate", "exit_rate", "protection"])
    steady = m.parameter("cvd_steady_fraction", inputs.onset_fraction("cvd", "hypertension", "cvd"),
        over=(age, sex), symbol="f^{CVD}", unit="1/year",
        doc="Fraction at which hypertension alone would hold CVD steady")
    background = m.parameter("cvd_steady_onset", inputs.steady_onset("cvd"), over=(age, sex),
        symbol=r"\lambda^{CVD}", unit="1/year", doc="Onset that would hold CVD steady")
    via_pressure = m.parameter("cvd_via_hypertension", 0.5,
        symbol=r"\theta_{CVD}", unit="share", doc="Share of 2012's new CVD due to hypertension")
    scale = m.parameter("cvd_scale", 1, over=sex,
        symbol="k^{CVD}", unit="ratio", doc="CVD onset in the 60s over its steady level")
    tilt = m.parameter("cvd_tilt", 0, over=sex,
        symbol="b^{CVD}", unit="1/decade", doc="Change with age in the log of that ratio")
    decades = m.parameter("decades", [-3, -2, -1, 0, 1, 2, 3], over=age,
        symbol="n", unit="decades", doc="Age bands above the 60s")
    fatality = m.parameter("cvd_fatality", inputs.fatality("cvd"), over=(age, sex),
        symbol="cf^{CVD}", unit="1/year", doc="CVD deaths for each patient in 2012")
    decline = m.parameter("cvd_fatality_decline", 0,
        symbol="g_{CVD}", unit="1/year", doc="Yearly fall in CVD's fatality")

    cvd = m.stock("cvd", inputs.patients("cvd"), over=(age, sex), ageing=(age, ageing_rate),
        symbol="CVD", unit="people", doc="People with cardiovascular disease")
    level = m.auxiliary("cvd_level", scale * exp(tilt * decades),
        symbol="K^{CVD}", unit="ratio", doc="CVD onset over its steady level")
    fraction = m.auxiliary("cvd_fraction",
        via_pressure * level * steady * protection * (1 - cvd / population),
        symbol="fr^{CVD}", unit="1/year", doc="Fraction with a first CVD event")
    m.flow("cvd_from_hypertension",
        risk * fraction * hypertensive * cvd / population, target=cvd,
        symbol="I^{HTNCVD}", unit="people/year", doc="New CVD due to hypertension")
    m.flow("cvd_from_other_risks",
        (1 - via_pressure) * level * background * (population - cvd),
        target=cvd, symbol="I^{other}", unit="people/year", doc="New CVD due to other risks")
    deaths = m.flow("cvd_deaths",
        fatality * exp(-decline * (m.time - START)) * cvd, source=cvd,
        symbol="D^{CVD}", unit="people/year", doc="Deaths from CVD")
    m.flow("cvd_other_exits", (exit_rate - deaths / population) * cvd, source=cvd,
        symbol="O^{CVD}", unit="people/year", doc="CVD patients who die otherwise or emigrate")


def kidneys(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equation 15: chronic kidney disease, whose inflows we model on equation 14."""
    population, hypertensive, cvd, risk = map(m.ref, ["population", "hypertensive", "cvd", "risk"])
    ageing_rate, exit_rate, protection = map(m.ref, ["ageing_rate", "exit_rate", "protection"])
    steady = m.parameter("ckd_steady_fraction", inputs.onset_fraction("ckd", "hypertension", "ckd"),
        over=(age, sex), symbol="f^{CKD}", unit="1/year",
        doc="Fraction at which hypertension alone would hold CKD steady")
    after_cvd = m.parameter("ckd_steady_after_cvd", inputs.onset_fraction("ckd", "cvd"),
        over=(age, sex), symbol="f^{CVDCKD}", unit="1/year",
        doc="Fraction at which CVD alone would hold CKD steady")
    via_pressure = m.parameter("ckd_via_hypertension", 0.5,
        symbol=r"\theta_{CKD}", unit="share", doc="Share of 2012's new CKD due to hypertension")
    scale = m.parameter("ckd_scale", 1, over=sex,
        symbol="k^{CKD}", unit="ratio", doc="CKD onset in the 60s over its steady level")
    tilt = m.parameter("ckd_tilt", 0,
        symbol="b_{CKD}", unit="1/decade", doc="Change with age in the log of that ratio")
    fatality = m.parameter("ckd_fatality", inputs.fatality("ckd"), over=(age, sex),
        symbol="cf^{CKD}", unit="1/year", doc="CKD deaths for each patient in 2012")
    decline = m.parameter("ckd_fatality_decline", 0,
        symbol="g_{CKD}", unit="1/year", doc="Yearly fall in CKD's fatality")

    ckd = m.stock("ckd", inputs.patients("ckd"), over=(age, sex), ageing=(age, ageing_rate),
        symbol="CKD", unit="people", doc="People with chronic kidney disease")
    level = m.auxiliary("ckd_level", scale * exp(tilt * m.ref("decades")),
        symbol="K^{CKD}", unit="ratio", doc="CKD onset over its steady level")
    fraction = m.auxiliary("ckd_fraction",
        via_pressure * level * steady * protection * (1 - ckd / population),
        symbol="fr^{CKD}", unit="1/year", doc="Fraction who develop CKD")
    m.flow("ckd_from_hypertension",
        risk * fraction * hypertensive * ckd / population, target=ckd,
        symbol="I^{HTNCKD}", unit="people/year", doc="New CKD due to hypertension")
    m.flow("ckd_from_cvd",
        (1 - via_pressure) * level * after_cvd * cvd * (1 - ckd / population),
        target=ckd, symbol="I^{CVDCKD}", unit="people/year", doc="New CKD due to CVD")
    deaths = m.flow("ckd_deaths",
        fatality * exp(-decline * (m.time - START)) * ckd, source=ckd,
        symbol="D^{CKD}", unit="people/year", doc="Deaths from CKD")
    m.flow("ckd_other_exits", (exit_rate - deaths / population) * ckd, source=ckd,
        symbol="O^{CKD}", unit="people/year", doc="CKD patients who die otherwise or emigrate")


def burden(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 16 to 19: disability-adjusted life years."""
    cvd, ckd, cvd_deaths, ckd_deaths = map(m.ref, ["cvd", "ckd", "cvd_deaths", "ckd_deaths"])
    cvd_years_lost = m.parameter("cvd_years_lost", inputs.years_lost("cvd"), over=(age, sex),
        symbol="AYL^{CVD}", unit="years", doc="Years of life lost by a CVD death")
    ckd_years_lost = m.parameter("ckd_years_lost", inputs.years_lost("ckd"), over=(age, sex),
        symbol="AYL^{CKD}", unit="years", doc="Years of life lost by a CKD death")
    cvd_weight = m.parameter("cvd_weight", inputs.weight("cvd"), over=(age, sex),
        symbol="DW^{CVD}", unit="share", doc="Disability weight of CVD")
    ckd_weight = m.parameter("ckd_weight", inputs.weight("ckd"), over=(age, sex),
        symbol="DW^{CKD}", unit="share", doc="Disability weight of CKD")

    cvd_yll = m.auxiliary("cvd_yll", cvd_deaths * cvd_years_lost,
        symbol="YLL^{CVD}", unit="DALYs/year", doc="Years of life lost to CVD")
    ckd_yll = m.auxiliary("ckd_yll", ckd_deaths * ckd_years_lost,
        symbol="YLL^{CKD}", unit="DALYs/year", doc="Years of life lost to CKD")
    cvd_yld = m.auxiliary("cvd_yld", cvd * cvd_weight,
        symbol="YLD^{CVD}", unit="DALYs/year", doc="Years lived with disability from CVD")
    ckd_yld = m.auxiliary("ckd_yld", ckd * ckd_weight,
        symbol="YLD^{CKD}", unit="DALYs/year", doc="Years lived with disability from CKD")
    m.auxiliary("cvd_dalys", total(cvd_yll + cvd_yld, age, sex) / 100_000,
        symbol="DALY_{CVD}", unit="100,000 DALYs/year", doc="Burden of CVD")
    m.auxiliary("ckd_dalys", total(ckd_yll + ckd_yld, age, sex) / 100_000,
        symbol="DALY_{CKD}", unit="100,000 DALYs/year", doc="Burden of CKD")


def money(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 20 to 23, and the treatment that closes the loop B2."""
    hypertensive, cvd, ckd = map(m.ref, ["hypertensive", "cvd", "ckd"])
    medical_2012 = printed("national medical spending") / 1e4
    care_2012 = printed("long-term care spending") / 1e6
    cvd_price = m.parameter("cvd_price", printed("average cost of CVD"),
        symbol="AC_{CVD}", unit="yen/year", doc="Medical cost of a CVD patient")
    ckd_price = m.parameter("ckd_price", printed("average cost of kidney disease"),
        symbol="AC_{CKD}", unit="yen/year", doc="Medical cost of a CKD patient")
    drug_price = m.parameter("drug_price", printed("cost of blood pressure drugs"),
        symbol="AC_{MED}", unit="yen/year", doc="Cost of one person's blood pressure drugs")
    care_price = m.parameter("care_price",
        TRILLION * care_2012 / printed("certified recipients of long-term care"),
        symbol="AC_{LTC}", unit="yen/year", doc="Cost of one person's long-term care")
    care_share = m.parameter("care_share", 0.5,
        symbol="s_{LTC}", unit="share", doc="Share of CVD and CKD cases that are charged for care")
    medical_growth = m.parameter("medical_growth", 0,
        symbol="fr_{MCE}", unit="1/year", doc="Rise in medical spending for each yen of cost")
    care_growth = m.parameter("care_growth", 0,
        symbol="fr_{LTCE}", unit="1/year", doc="Rise in care spending for each yen of cost")
    care_delay = m.parameter("care_delay", 1,
        symbol=r"\tau_{LTCE}", unit="ratio", doc="Care's adjustment time over the paper's step")
    prevention_share = m.parameter("prevention_share", printed("share of spending on prevention"),
        symbol="s_{prev}", unit="share", doc="Share of spending that goes to prevention")
    share_2012 = printed("share of spending on prevention")
    prevention_2012 = m.parameter("prevention_2012", share_2012 * (medical_2012 + care_2012),
        symbol="S_{prev}", unit="trillion yen/year", doc="Budget for prevention in 2012")
    treatment_2012 = m.parameter("treatment_2012", (1 - share_2012) * (medical_2012 + care_2012),
        symbol="S_{treat}", unit="trillion yen/year", doc="Budget for treatment in 2012")
    treated_2012 = m.parameter("treated_2012", 0.5,
        symbol="AU_{0}", unit="share", doc="Share of hypertensive people on drugs in 2012")
    drug_effect = m.parameter("drug_effect", 0.25,
        symbol=r"\epsilon", unit="share", doc="Share of onset from hypertension that drugs prevent")

    medical = m.stock("medical_spending", medical_2012,
        symbol="MCE", unit="trillion yen/year", doc="National medical spending")
    care = m.stock("care_spending", care_2012,
        symbol="LTCE", unit="trillion yen/year", doc="National spending on long-term care")
    m.auxiliary("prevention", prevention_share * (medical + care) / prevention_2012,
        symbol="prev", unit="ratio", doc="Budget for prevention, relative to 2012")
    treatment = m.auxiliary("treatment",
        (1 - prevention_share) * (medical + care) / treatment_2012,
        symbol="treat", unit="ratio", doc="Budget for treatment, relative to 2012")
    treated = m.auxiliary("treated", 1 - (1 - treated_2012) ** treatment,
        symbol="AU", unit="share", doc="Share of hypertensive people on drugs")
    m.auxiliary("protection",
        (1 - drug_effect * treated) / (1 - drug_effect * treated_2012),
        symbol=r"\rho", unit="ratio", doc="Onset that drugs leave, relative to 2012")
    drug_cost = m.auxiliary("drug_cost",
        total(hypertensive, age, sex) * drug_price * treated / TRILLION,
        symbol="TC_{HTN}", unit="trillion yen/year", doc="Cost of treating hypertension")
    medical_cost = m.auxiliary("medical_cost",
        total(cvd_price * cvd + ckd_price * ckd, age, sex) / TRILLION + drug_cost,
        symbol="MTC", unit="trillion yen/year", doc="Medical cost of hypertension, CVD and CKD")
    care_cost = m.auxiliary("care_cost",
        care_share * care_price * total(cvd + ckd, age, sex) / TRILLION,
        symbol="LTCE_{CVDCKD}", unit="trillion yen/year", doc="Long-term care cost of CVD and CKD")
    m.flow("medical_rise", medical_cost * medical_growth, target=medical,
        symbol=r"\Delta MCE", unit="trillion yen/year/year", doc="Rise in medical spending")
    m.flow("care_rise", care_cost * care_growth / care_delay, target=care,
        symbol=r"\Delta LTCE", unit="trillion yen/year/year", doc="Rise in care spending")


def diet(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equations 24 and 25: word of mouth (the loop R1) and campaigns (B1)."""
    population, exit_rate, prevention = map(m.ref, ["population", "exit_rate", "prevention"])
    availability, taste, shortest_time = map(m.ref, ["availability", "taste", "shortest_time"])
    adoption = m.parameter("adoption", inputs.table("2").loc["base", "adoption"],
        symbol="af", unit="share", doc="Chance that a contact with an adopter persuades")
    contacts = m.parameter("contacts", 20,
        symbol="c", unit="1/year", doc="Contacts that a potential adopter has")
    campaign = m.parameter("campaign", printed("health promotion campaign"),
        symbol="hp", unit="1/year", doc="Share of the unaware whom campaigns reach in 2012")
    adopters_2012 = m.parameter("adopters_2012", 0.02,
        symbol="A_{0}", unit="share", doc="Share of people on a low-salt diet in 2012")

    market = m.auxiliary("market", total(population, age, sex),
        symbol="MS", unit="people", doc="The whole population")
    aware = m.stock("aware", printed("people aware of salt reduction"),
        symbol="PA", unit="people", doc="Potential adopters: aware, but yet to change")
    adopters = m.stock("adopters", adopters_2012 * market,
        symbol="A", unit="people", doc="People on a low-salt diet")
    demand = m.auxiliary("demand", adopters / market,
        symbol="DD", unit="share", doc="Adopters' share, and so the demand for low-salt food")
    m.flow("informed", campaign * prevention * (market - aware - adopters), target=aware,
        symbol="IR", unit="people/year", doc="People whom campaigns make aware")
    word_of_mouth = m.auxiliary("word_of_mouth", aware * contacts * adoption * demand,
        symbol="WOM", unit="people/year", doc="People whom adopters persuade")
    m.flow("adopting", Min(word_of_mouth * availability * taste, aware / shortest_time),
        source=aware, target=adopters,
        symbol="AR", unit="people/year", doc="People who take up a low-salt diet")
    turnover = m.auxiliary("turnover", total(exit_rate * population, age, sex) / market,
        symbol=r"\overline{er}", unit="1/year", doc="Rate of death and net emigration at all ages")
    m.flow("aware_exits", turnover * aware, source=aware,
        symbol="D_{PA}", unit="people/year", doc="Potential adopters who die or emigrate")
    m.flow("adopter_exits", turnover * adopters, source=adopters,
        symbol="D_{A}", unit="people/year", doc="Adopters who die or emigrate")


def food(m: Model, age: Dimension, sex: Dimension) -> None:
    """Equation 26: demand draws firms to reformulate (the loop R2)."""
    demand = m.ref("demand")
    reformulation = m.parameter("reformulation", inputs.table("2").loc["base", "reformulation"],
        symbol="Int_{FR}", unit="1/year", doc="Strength of the policy on reformulation")
    companies = m.parameter("companies", printed("companies making low-salt products"),
        symbol="Co", unit="count", doc="Companies that make low-salt products")
    first_taste = m.parameter("first_taste", 0.5,
        symbol="taste_{0}", unit="share", doc="Liking for low-salt food when none is on sale")
    shortest_time = m.parameter("shortest_time", 0.3,
        symbol=r"\tau_{min}", unit="years", doc="Least time in which a stock can empty")

    high_salt = m.stock("high_salt", 646,
        symbol="HSF", unit="products", doc="High-salt products")
    low_salt = m.stock("low_salt", printed("low-salt products"),
        symbol="LSF", unit="products", doc="Low-salt products")
    m.flow("reformulating",
        high_salt * Min(demand * companies * reformulation, 1 / shortest_time),
        source=high_salt, target=low_salt,
        symbol="FR", unit="products/year", doc="Products that are reformulated")
    availability = m.auxiliary("availability", low_salt / (low_salt + high_salt),
        symbol="SS", unit="share", doc="Low-salt share of the products on sale")
    m.auxiliary("taste", first_taste + (1 - first_taste) * availability,
        symbol="taste", unit="share", doc="Liking for low-salt food")
