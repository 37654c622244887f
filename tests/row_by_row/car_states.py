"""Where CAR's protocol lists each crop (Table 2.2), and its North Central Region (footnote 63)."""

STATES_BY_FIPS = {
    **{"04": "AZ", "05": "AR", "06": "CA", "08": "CO", "13": "GA", "16": "ID", "17": "IL", "18": "IN", "19": "IA"},
    **{"20": "KS", "21": "KY", "26": "MI", "27": "MN", "28": "MS", "29": "MO", "30": "MT", "31": "NE", "36": "NY"},
    **{"37": "NC", "38": "ND", "39": "OH", "40": "OK", "41": "OR", "42": "PA", "46": "SD", "47": "TN", "48": "TX"},
    **{"51": "VA", "53": "WA", "55": "WI", "56": "WY"},
}
ELIGIBLE_STATES = {
    crop: set(states.split())
    for crop, states in {
        "barley": "AZ CA CO ID MN MT ND OR PA VA WA WY",
        "corn_grain": "CO GA IL IN IA KS KY MI MN MO NE NY NC ND OH PA SD TX WI",
        "corn_silage": "IA MN NY ND PA WI",
        "cotton": "AR GA MS MO NC TN TX",
        "oats": "IL IA KS MI MN NE NY ND OH PA SD TX WI",
        "sorghum_grain": "CO KS NE OK SD TX",
        "durum_wheat": "MT ND",
        "spring_wheat": "MN MT ND SD",
        "tomatoes_processing": "CA",
        "winter_wheat": "CO ID IL KS MO MT NE OH OK OR SD TX WA",
    }.items()
}
NORTH_CENTRAL = {"IL", "IN", "IA", "KS", "MI", "MN", "MO", "NE", "ND", "OH", "SD", "WI"}


def state_of(field):
    return STATES_BY_FIPS.get(field.county_fips[:2]) if field.county_fips else None
