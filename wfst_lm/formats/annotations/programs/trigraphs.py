"""Praat's backslash trigraphs, such as `\\sh` for ʃ: those for letters and phonetic signs."""

import re

_PAIRS = """
[f[ bs\\ ]f] un_ |f| !d¡ <<« .c· >>» ?d¿ A`À A'Á A^Â A~Ã A"Ä AoÅ AeÆ C,Ç E`È E'É E^Ê E"Ë I`Ì I'Í
I^Î I"Ï N~Ñ O`Ò O'Ó O^Ô O~Õ O"Ö O/Ø U`Ù U'Ú U^Û U"Ü Y'Ý ThÞ ssß a`à a'á a^â a~ã a"ä aoå aeæ c,ç
e`è e'é e^ê e"ë i`ì i'í i^î i"ï dhð n~ñ o`ò o'ó o^ô o~õ o"ö o/ø u`ù u'ú u^û u"ü y'ý thþ y"ÿ A;Ą
a;ą C'Ć c'ć C<Č c<č D<Ď d<ď D-Đ d-đ E;Ę e;ę E<Ě e<ě h-ħ L/Ł l/ł N'Ń n'ń N<Ň n<ň ngŋ O:Ő o:ő oeœ
R<Ř r<ř S'Ś s'ś S,Ş s,ş S<Š s<š T,Ţ t,ţ T<Ť t<ť UoŮ uoů U:Ű u:ű Y"Ÿ Z'Ź z'ź Z!Ż z!ż Z<Ž z<ž fdƒ
|1ǀ |2ǁ |-ǂ G<Ǧ g<ǧ atɐ asɑ ayɒ abɒ b^ɓ ctɔ ccɕ d.ɖ d^ɗ e-ɘ swə srɚ efɛ erɜ kbɞ j-ɟ g^ɠ gsɡ gcɢ
gfɣ rhɤ htɥ h^ɦ hjɧ i-ɨ icɪ l~ɫ l-ɬ l.ɭ lzɮ mtɯ mlɰ mjɱ njɲ n.ɳ ncɴ o-ɵ Oeɶ ffɸ rtɹ rlɺ r.ɻ f.ɽ
fhɾ idɿ rcʀ riʁ s.ʂ shʃ j^ʄ irʅ t.ʈ u-ʉ hsʊ vsʋ vtʌ wtʍ ytʎ ycʏ z.ʐ zcʑ zhʒ ?gʔ 9eʕ O.ʘ bcʙ G^ʛ
hcʜ jcʝ lcʟ ?-ʡ 9-ʢ dzʣ dZʤ tsʦ tSʧ ^hʰ ^Hʱ ^jʲ ^wʷ ^yʸ apʼ ^?ˀ ^9ˁ '1ˈ '2ˌ :fː .fˑ hr˞ ^gˠ ^lˡ
^sˢ ^xˣ -5˥ -4˦ -3˧ -2˨ -1˩ `^◌̀ '^◌́ ^^◌̂ ~^◌̃ -^◌̄ N^◌̆ :^◌̈ 0^◌̊ ''◌̋ v^◌̌ ``◌̏ T(◌̘ T)◌̙
cn◌̚ cv◌̜ T^◌̝ Tv◌̞ +v◌̟ -v◌̠ :v◌̤ 0v◌̥ |v◌̩ Nv◌̪ wv◌̫ vv◌̬ nv◌̯ ~v◌̰ ~/◌̴ ~<◌̴ -/◌̶ //◌̸ 3v◌̹
Uv◌̺ Dv◌̻ mv◌̼ x^◌̽ LI◌͜ li◌͡ AlΑ BeΒ GaΓ DeΔ EpΕ ZeΖ EtΗ TeΘ IoΙ KaΚ LaΛ MuΜ NuΝ XiΞ OnΟ PiΠ
RoΡ SiΣ TaΤ UpΥ FiΦ CiΧ PsΨ OmΩ alα beβ bfβ gaγ deδ epε zeζ etη teθ tfθ ioι kaκ laλ muμ nuν xiξ
onο piπ roρ s2ς siσ taτ upυ fiφ ciχ cfχ psψ omω t2ϑ f2ϕ o2ϖ ^mᵐ ^Nᵑ ^Mᵚ ^fᶠ ^Yᶣ ^Gᶭ -'◌᷄ `-◌᷅
-`◌᷆ '-◌᷇ rf◌᷈ fr◌᷉ --– _u‿ ^nⁿ NW↖ NE↗ SE↘ SW↙ V^ⱱ |uꜛ |dꜜ
"""
_SIGNS = {pair[:2]: pair[-1] for pair in _PAIRS.split()}
_TRIGRAPH = re.compile(r"\\(?=(" + "|".join(map(re.escape, _SIGNS)) + "))")
_WHOLE = re.compile(rf"{_TRIGRAPH.pattern}..")


def as_shown(label: str) -> str:
    return _WHOLE.sub(lambda found: _SIGNS[found[1]], label)


def as_typed(label: str) -> str:
    """What Praat shows as this label."""
    return _TRIGRAPH.sub(r"\\bs", label)
