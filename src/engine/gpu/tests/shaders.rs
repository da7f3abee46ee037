//! The shaders as text: their translation to each API, and the layouts that they share with the host.

use std::mem::offset_of;
use std::process::Command;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::engine::gpu::device::shader::Shader::{self, *};
use crate::engine::gpu::device::shader::{CellType, LaneType};
use crate::engine::gpu::device::{hold_out, matrix};
use crate::engine::gpu::producers::{count, pack, product, sum, trees, wedges};
use crate::engine::gpu::reducers::{mask, select, sieve, tally};
use crate::engine::gpu::{TileShape, Total, block};
use crate::learn;
use crate::testing::skip;

fn all() -> Vec<Shader> {
    let counts = TileShape::ALL.into_iter().flat_map(|shape| Total::ALL.map(|total| Count(shape, total)));
    let exact = [LaneType::Bits64, LaneType::Bits128];
    let steps =
        exact.into_iter().chain([LaneType::Float]).flat_map(|lane| [Push(lane), Scale(lane), Pull(lane)]);
    let at_pairs = exact.into_iter().flat_map(|lane| [GatherPairs(lane), Pick(lane)]);
    let dense =
        [HoldOut, Pack, MaskUnlisted, MaskLinks, Offer, Raise, Filter, Thin, Sum, Tally, Gather, Baseline];
    let sparse = [LightWedges, HeavyWedges, Features, Trees];
    let cells = [CellType::FloatLane, CellType::LongLane, CellType::Float, CellType::Count, CellType::Sum];
    let sieves = cells.into_iter().flat_map(|cells| [OfferCells(cells), KeepCells(cells)]);
    dense.into_iter().chain(counts).chain(sparse).chain(steps).chain(at_pairs).chain(sieves).collect()
}

/// Validates with no optional capability, so that nothing is used that FXC or Metal lacks.
fn parse(shader: Shader) -> (naga::Module, ModuleInfo) {
    let module = naga::front::wgsl::parse_str(&shader.source()).unwrap();
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
    (module, info)
}

fn accepts(tool: &str, arguments: &[&str], file: &str, bytes: &[u8]) {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join(file), bytes).unwrap();
    match Command::new(tool).args(arguments).arg(file).current_dir(&directory).output() {
        Ok(output) => assert!(
            output.status.success(),
            "{tool}: {}{}",
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr)
        ),
        Err(_) => _ = skip::skip(&format!("a check of {file}"), &format!("{tool} is not installed")),
    }
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    use naga::back::{hlsl, msl, spv};
    for shader in all() {
        let (module, info) = parse(shader);
        let words = spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap();
        accepts("spirv-val", &["--target-env", "vulkan1.1"], "shader.spv", bytemuck::cast_slice(&words));

        let (metal, entries) =
            msl::write_string(&module, &info, &msl::Options::default(), &msl::PipelineOptions::default())
                .unwrap();
        assert!(
            metal.contains(shader.entry()) && entries.entry_point_names.iter().all(Result::is_ok),
            "{shader:?}"
        );

        let entry_point = Some((naga::ShaderStage::Compute, shader.entry().to_owned()));
        let (mut text, pipeline) =
            (String::new(), hlsl::PipelineOptions { entry_point, ..Default::default() });
        let options = hlsl::Options { shader_model: hlsl::ShaderModel::V5_1, ..Default::default() };
        let entries = hlsl::Writer::new(&mut text, &options, &pipeline)
            .write(&module, &info, None)
            .unwrap()
            .entry_point_names;
        accepts(
            "glslangValidator",
            &["-D", "-V", "-S", "comp", "-e", entries[0].as_ref().unwrap()],
            "shader.hlsl",
            text.as_bytes(),
        );
    }
}

/// `scripts/check-shaders` gives the WGSL to Tint. The SPIR-V is for the statistics of a card's compiler.
#[test]
#[ignore = "it writes each shader to the directory that COLDLINK_SHADERS names"]
fn write_shaders() {
    let directory = std::path::PathBuf::from(std::env::var_os("COLDLINK_SHADERS").unwrap());
    for (number, shader) in all().into_iter().enumerate() {
        std::fs::write(directory.join(format!("{number}.{}.wgsl", shader.entry())), shader.source()).unwrap();
        let (module, info) = parse(shader);
        let words = naga::back::spv::write_vec(&module, &info, &Default::default(), None).unwrap();
        std::fs::write(
            directory.join(format!("{number}.{}.spv", shader.entry())),
            bytemuck::cast_slice(&words),
        )
        .unwrap();
    }
}

/// An array of a thread's own would be spilled to memory, and FXC cannot write to a vector at a computed place.
#[test]
fn shaders_keep_no_arrays_of_their_own_and_index_no_vector() {
    for (module, _) in all().into_iter().map(parse) {
        assert!(
            module.global_variables.iter().all(|(_, global)| global.space != naga::AddressSpace::Private)
        );
        let entries = module.entry_points.iter().map(|entry| &entry.function);
        for function in module.functions.iter().map(|(_, function)| function).chain(entries) {
            let is_array = |ty| matches!(module.types[ty].inner, naga::TypeInner::Array { .. });
            assert!(
                !function.local_variables.iter().any(|(_, local)| is_array(local.ty)),
                "{:?}",
                function.name
            );
            let is_local = |base| matches!(function.expressions[base], naga::Expression::LocalVariable(_));
            let indexes_local = |expression: &_| matches!(*expression, naga::Expression::Access { base, .. } if is_local(base));
            assert!(
                !function.expressions.iter().any(|(_, expression)| indexes_local(expression)),
                "{:?}",
                function.name
            );
        }
    }
}

#[test]
fn host_and_shader_agree_on_layouts() {
    macro_rules! same_layout {
        ($shader:expr, $module:ident :: $name:ident, $($field:ident)+) => {
            let (module, name) = (parse($shader).0, stringify!($name));
            // Each shader calls its own just that.
            let name = if name.ends_with("Params") { "Params" } else { name };
            let found = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap().1;
            let naga::TypeInner::Struct { members, .. } = &found.inner else { panic!("{name} is no struct") };
            let found: Vec<_> = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
            assert_eq!(found, [$((stringify!($field), offset_of!($module::$name, $field))),+]);
        };
    }
    same_layout!(Sum, block::PairBlock, first_row rows first_column columns);
    same_layout!(HoldOut, hold_out::HoldOutParams, first_piece shift length);
    same_layout!(Pack, pack::PackParams, first_piece words);
    same_layout!(Count(TileShape::ALL[0], Total::Count), count::CountParams, block words first_run end_run lower);
    same_layout!(MaskLinks, mask::MaskParams, block listing column_members first_piece panel_start);
    same_layout!(MaskLinks, mask::Member, node position sets);
    same_layout!(Filter, select::SelectParams, block scale column_sides lower mirrored per_row groups quota first end offset slack);
    same_layout!(Filter, select::KeyTerm, size least);
    let (pull, keep) = (Pull(LaneType::Float), KeepCells(CellType::Sum));
    same_layout!(pull, matrix::Stretch, end shift owner extra);
    same_layout!(pull, product::ProductParams, threads stretches visits nodes width has_weights has_factors is_fraction first_word adds);
    same_layout!(HeavyWedges, wedges::WedgeParams, threads stretches visits column_bits weightings);
    same_layout!(HeavyWedges, wedges::WedgeTable, first_cell cells multiplier end);
    same_layout!(keep, sieve::SieveParams, threads scale per_row groups listing offset slack trusted words lanes length run column_bits capacity);
    same_layout!(keep, sieve::SievedEnd, member size);
    same_layout!(keep, sieve::SievedRow, own least start end);
    same_layout!(Features, learn::FeatureParams, threads even pairs column_words features node_words steps common_sum marks_sum far is_sided mixed_sum mixed_share for_new_nodes);
    same_layout!(Trees, trees::TreeParams, threads pairs column_vectors features trees first_cell column_bits slope start highest);
    same_layout!(Sum, sum::SumParams, block count words first_word end_word weightings);
    same_layout!(Tally, tally::HistogramPlaces, first_bound first_step end pairs products matched spare);
    same_layout!(Tally, tally::TallyParams, block first second weightings column_degrees width depth counts cells);
}
